// Draws the figures, switches tabs, plays the map, and fits everything to the screen or to paper.
// Text only ever goes in through textContent.
"use strict";

const touch = matchMedia("(pointer: coarse)").matches;
const config = {
  displaylogo: false,
  showTips: false,
  displayModeBar: touch ? false : "hover",
  modeBarButtons: [["resetScale2d"]],
};
const SCALE_ON_PAPER = 0.78; // type of 7 points, and mostly two figures to a sheet
const TALLEST_ON_PAPER = 740; // pixels, so that a figure fits on a Letter sheet with its headings
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const literal = (text) => text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

// A card's figure and its files for download, which the page holds as compressed JSON.
function contents(card) {
  const unpacked = () => {
    const bytes = Uint8Array.from(atob(card.querySelector("script").textContent), (sign) => sign.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  };
  return (card.contents ??= unpacked());
}

// One at a time, so that the top of the page is there to be read while the rest is drawn.
let drawing = Promise.resolve();
let pending = 0;
function drawShown() {
  pending += 1;
  document.body.ariaBusy = "true";
  fitShown();
  drawing = drawing.then(async () => {
    for (const plot of all(".plot")) {
      if (plot.offsetParent && !plot.spec) await draw(plot);
    }
    for (const plot of all(".film .plot")) await plot.catchUp?.();
    markStation();
    document.body.ariaBusy = String(--pending > 0);
  });
  return drawing;
}

async function draw(plot) {
  const { figure, film } = await contents(plot.closest(".card"));
  const { data, layout } = figure;
  const spec = { height: layout.height, ...layout.meta };
  // A finger on a figure should scroll the page.
  if (touch) layout.dragmode = false;
  await Plotly.newPlot(plot, data, { ...layout, ...sized(plot, spec) }, config);
  plot.spec = spec;
  if (film) addPlayer(plot, film);
  if (spec.aspect) {
    hideCrowdedNames(plot);
    plot.on("plotly_afterplot", () => hideCrowdedNames(plot));
  }
  if (spec.places) plot.on("plotly_click", ({ points }) => openStationAt(spec.places, points[0]));
}

// On a screen, a figure that needs more width scrolls sideways. On paper it is scaled down instead.
function sized(plot, { height, min_width, aspect }) {
  const room = plot.parentElement.clientWidth;
  let width = Math.max(room, min_width);
  if (aspect) height = Math.min(height, Math.round(width * aspect) + 110);
  const printing = document.body.classList.contains("printing");
  const scale = printing ? Math.min(SCALE_ON_PAPER, room / width, TALLEST_ON_PAPER / height) : 1;
  width = Math.max(width, Math.floor(room / scale));
  Object.assign(plot.style, { width: `${width}px`, height: `${height}px`, zoom: scale });
  plot.closest(".card").classList.toggle("wide", width * scale > room + 1);
  return { width, height };
}

// This must not wait for anything, as the browser prints as soon as it returns.
function fitShown() {
  for (const plot of all(".plot")) {
    if (!plot.spec || !plot.offsetParent) continue;
    const size = sized(plot, plot.spec);
    if (size.width === plot.layout.width && size.height === plot.layout.height) continue;
    const zoom = plot.style.zoom;
    plot.style.zoom = 1; // plotly measures its labels on the page
    Plotly.relayout(plot, size);
    plot.style.zoom = zoom;
  }
  // A table is never cut. If it is too wide its intervals move under their numbers, or else its rows wrap.
  for (const rows of all(".rows")) {
    if (!rows.offsetParent) continue;
    rows.classList.remove("tight", "wrapped");
    for (const step of ["tight", "wrapped"]) rows.classList.toggle(step, rows.scrollWidth > rows.clientWidth);
  }
}

// The names on a map fit at its full size. On a smaller one, those of the busier stations win.
function hideCrowdedNames(plot) {
  const kept = [];
  for (const name of all(".tracenames .textpoint", plot)) {
    const box = name.getBoundingClientRect();
    const meets = (to) => box.left < to.right && to.left < box.right && box.top + 4 < to.bottom && to.top + 4 < box.bottom;
    name.style.visibility = kept.some(meets) ? "hidden" : "";
    if (!name.style.visibility) kept.push(box);
  }
}

// ---- The animated maps. They share one clock, so a change of controller stays at the same moment.

let sharedHour = null;

function addPlayer(plot, { frames, busiest, frame_ms }) {
  const card = plot.closest(".film");
  const [button, slider, clock] = [".play", "input", ".clock"].map((part) => card.querySelector(part));
  let now = busiest;
  let drawn = Promise.resolve();
  let turn = 0; // Each start and stop takes a new turn, which ends the loop of the one before.

  function label() {
    slider.value = now;
    clock.textContent = slider.ariaValueText = frames[now].clock;
    all(".counts b", card).forEach((count, index) => {
      count.textContent = frames[now].counts[index].toLocaleString("en");
    });
  }

  // A frame waits for the one before it, whose dots would otherwise glide on to their old goal.
  function show(tick, duration) {
    now = tick;
    sharedHour = frames[now].hour;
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
  plot.catchUp = () => {
    const tick = frames.findLastIndex((frame, index) => !index || frame.hour <= sharedHour);
    return plot.offsetParent && tick !== now && show(tick, 0);
  };
  sharedHour ??= frames[now].hour;
  label();
}

// ---- Tabs. Those that choose the same kind of thing, such as a controller, move together.

const choices = (tabs) => all(":scope > .choices button", tabs);
let station = null;

function choose(kind, name) {
  for (const tabs of all(`.tabs[data-kind="${kind}"]`)) {
    const buttons = choices(tabs);
    if (!buttons.some((button) => button.value === name)) continue;
    all(":scope > .tab", tabs).forEach((pane, index) => {
      pane.hidden = buttons[index].value !== name;
      buttons[index].ariaPressed = String(!pane.hidden);
    });
  }
  if (kind === "station") station = name;
  return drawShown();
}

function markStation() {
  for (const plot of all(".plot")) {
    const place = plot.spec?.aspect && plot.spec.places?.find(([name]) => name === station);
    if (!place || plot.marked === station) continue;
    plot.marked = station;
    const style = { bgcolor: "#16222f", bordercolor: "white", font: { color: "white" }, arrowcolor: "#d55e00" };
    const mark = { x: place[1], y: place[2], text: literal(station), standoff: 8, ax: 36, ay: -36, ...style };
    Plotly.relayout(plot, { annotations: [mark] });
  }
}

async function openStationAt(places, point) {
  const place = places.find(([, x, y]) => Math.hypot(x - point.x, y - point.y) <= 1e-5 * Math.hypot(x, y));
  if (!place) return;
  await choose("station", place[0]);
  all('.tabs[data-kind="station"]').find((tabs) => tabs.offsetParent)?.scrollIntoView();
}

for (const tabs of all(".tabs")) {
  const buttons = choices(tabs);
  for (const button of buttons) button.addEventListener("click", () => choose(tabs.dataset.kind, button.value));
  tabs.querySelector(":scope > .search")?.addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    for (const button of buttons) button.hidden = !`${button.value} ${button.title}`.toLowerCase().includes(wanted);
    const found = buttons.filter((button) => !button.hidden);
    const exact = found.find((button) => [button.value, button.title].some((name) => name.toLowerCase() === wanted));
    if (wanted && found.length) choose(tabs.dataset.kind, (exact ?? found[0]).value);
  });
}

// ---- Downloads and copies

// The tabs that a card stands in, such as its controller's, and the time that a map shows.
function context(card) {
  const panes = all(".tab").filter((pane) => pane.contains(card)).map((pane) => pane.dataset.name);
  const title = card.querySelector("h3").textContent;
  return [...panes.filter((name) => !title.includes(name)), ...all(".clock", card).map((clock) => clock.textContent)];
}

// The page sets a figure's title and note as text of its own, so an image must be given them back.
function image(card, format) {
  const plot = card.querySelector(".plot");
  const { heading, heading_px, min_width, height } = plot.spec;
  const subject = all(".subject .about").map((part) => part.textContent).join(" · ");
  const title = {
    ...heading,
    text: [heading.text, ...context(card).map(literal)].join(" · "),
    subtitle: { ...heading.subtitle, text: [literal(subject), heading.subtitle.text].join("<br>") },
  };
  const size = { width: Math.max(900, min_width), height: height + heading_px + 16 };
  const layout = { ...plot.layout, ...size, title, margin: { ...plot.layout.margin, t: plot.layout.margin.t + heading_px + 16 } };
  return Plotly.toImage({ data: plot.data, layout }, { format, ...size, scale: format === "png" ? 2 : 1 });
}

async function download(card, format) {
  const text = (await contents(card))[format];
  const parts = [document.querySelector(".subject b").textContent, card.querySelector("h3").textContent, ...context(card)];
  const name = parts.join(" ").toLowerCase().match(/[\p{L}\p{N}]+/gu).join("-").slice(0, 120);
  const href = text === undefined ? await image(card, format) : URL.createObjectURL(new Blob([text]));
  Object.assign(document.createElement("a"), { href, download: `${name}.${format}` }).click();
}

for (const button of all(".files button")) {
  const card = button.closest(".card");
  button.addEventListener("click", () => {
    if (button.value) return drawing.then(() => download(card, button.value));
    getSelection().selectAllChildren(card.querySelector("table"));
    document.execCommand("copy");
  });
}

// Cells are copied as a spreadsheet reads numbers: with no separators, intervals or typographic minus.
document.addEventListener("copy", (event) => {
  const selection = getSelection();
  const table = all("table").find((one) => one.contains(selection.anchorNode) && one.contains(selection.focusNode));
  if (!table) return;
  const rows = [...table.rows].map((row) => [...row.cells].filter((cell) => selection.containsNode(cell, true)));
  const lines = rows.filter((cells) => cells.length).map((cells) => cells.map((cell) => cell.dataset.copy).join("\t"));
  // Part of a single cell of words, such as a command, is copied as it is.
  if (rows.flat().length === 1 && rows.flat()[0].matches(".name")) return;
  event.clipboardData.setData("text/plain", lines.join("\n"));
  event.preventDefault();
});

// ---- Changes of width

function setPrinting(on) {
  document.body.classList.toggle("printing", on);
  fitShown();
}
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));

let resized;
addEventListener("resize", () => {
  clearTimeout(resized);
  resized = setTimeout(fitShown, 100);
});

drawShown();
