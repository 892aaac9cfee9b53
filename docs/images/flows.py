"""Redraw flows.png: the map in the report of a bundled example. Needs the extra `dev` and Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import swapway
from swapway import plots

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

run = swapway.simulate(swapway.load("motorway"), "m3")
with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
    page = browser.new_page(viewport={"width": 1160, "height": 900}, device_scale_factor=2)
    page.goto(plots.write_report(run, Path(folder, "report.html")).as_uri())
    page.wait_for_selector("body[aria-busy=false]", timeout=120_000)
    page.add_style_tag(content=".film { border-radius: 0 }")
    page.locator(".film").screenshot(path=Path(__file__).with_suffix(".png"))
