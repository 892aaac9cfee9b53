// Draws the figures, switches tabs and plays the map. Text only ever goes in through textContent.
"use strict";

const touch = matchMedia("(pointer: coarse)").matches;
const config = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  displayModeBar: touch ? false : "hover",
  modeBarButtons: [["toImage", "resetScale2d"]],
  toImageButtonOptions: { filename: "swapway", scale: 2 },
};

// One at a time, so that the top of the page is there to be read while the rest is drawn.
async function drawShown() {
  document.body.ariaBusy = "true";
  for (const plot of document.querySelectorAll(".plot")) {
    if (!plot.offsetParent) continue;
    if (plot.dataset.drawn) {
      if (Math.abs(plot._fullLayout.width - plot.clientWidth) > 1) Plotly.Plots.resize(plot);
      continue;
    }
    plot.dataset.drawn = "true";
    const { data, layout, film } = JSON.parse(plot.nextElementSibling.textContent);
    // A finger on a figure should scroll the page.
    if (touch) layout.dragmode = false;
    if (layout.meta.aspect) {
      layout.height = Math.min(layout.height, Math.round(plot.clientWidth * layout.meta.aspect) + 110);
      if (plot.clientWidth < 520) layout.font = { ...layout.font, size: 10 };
      plot.style.height = `${layout.height}px`;
    }
    await Plotly.newPlot(plot, data, layout, config);
    if (film) addPlayer(plot, film);
    await new Promise((done) => setTimeout(done));
  }
  document.body.ariaBusy = "false";
}

function addPlayer(plot, { frames, busiest, frame_ms }) {
  const card = plot.closest(".film");
  const [button, slider, clock] = [".play", "input", ".clock"].map((part) => card.querySelector(part));
  let now = busiest;
  let drawn = Promise.resolve();
  let turn = 0; // Each start and stop takes a new turn, which ends the loop of the one before.

  function label() {
    slider.value = now;
    clock.textContent = slider.ariaValueText = frames[now].clock;
    card.querySelectorAll(".counts b").forEach((count, index) => {
      count.textContent = frames[now].counts[index].toLocaleString("en");
    });
  }

  // A frame waits for the one before it, whose dots would otherwise glide on to their old goal.
  function show(tick, duration) {
    now = tick;
    label();
    const { data, traces } = frames[tick];
    const pace = { frame: { duration, redraw: false }, transition: { duration, easing: "linear" } };
    drawn = drawn.then(() => tick === now && Plotly.animate(plot, { data, traces }, pace));
    return drawn;
  }

  async function play(on) {
    const mine = ++turn;
    card.classList.toggle("playing", on);
    button.textContent = on ? "Pause" : "Play";
    while (on && mine === turn) {
      if (!plot.offsetParent) return play(false);
      const next = (now + 1) % frames.length;
      await show(next, next ? frame_ms : 0);
    }
  }

  button.addEventListener("click", () => play(!card.classList.contains("playing")));
  slider.addEventListener("input", () => {
    play(false);
    show(Number(slider.value), 0);
  });
  label();
}

for (const tabs of document.querySelectorAll(".tabs")) {
  const buttons = [...tabs.querySelectorAll(":scope > .choices > button")];
  const panes = tabs.querySelectorAll(":scope > .tab");
  for (const chosen of buttons) {
    chosen.addEventListener("click", () => {
      buttons.forEach((button, index) => {
        button.ariaPressed = String(button === chosen);
        panes[index].hidden = button !== chosen;
      });
      drawShown();
    });
  }
}

const widths = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const widest = parseFloat(target.firstElementChild.style.minWidth) || target.scrollWidth * target.matches(".rows");
    target.closest(".card").classList.toggle("wide", widest > target.clientWidth + 1);
  }
});
document.querySelectorAll(".scroll").forEach((scroll) => widths.observe(scroll));

drawShown();
