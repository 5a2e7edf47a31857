#!/usr/bin/env python3
"""Opens an HTML report in Chromium: wide and at a phone's width, light and dark, and printed.

Usage: browser.py [FOLDER]. With a folder, the pictures and the PDF are kept there.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
MODTAP = os.environ.get("MODTAP", str(ROOT / "target/release/modtap"))
MARK = '</script><img id="planted" src="planted.png" onerror="document.title=1">' + "W" * 150
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def write_report(folder):
    """The simulated faulty bus, with a mark that tries to be HTML."""
    read = [MODTAP, "read", str(ROOT / "captures/faulty-bus.pcapng"), "--format", "jsonl"]
    lines = subprocess.run(read, check=True, capture_output=True, text=True).stdout.splitlines()
    lines.insert(5, json.dumps({"type": "mark", "time": json.loads(lines[4])["time"], "text": MARK}))
    report = folder / "report.html"
    subprocess.run([MODTAP, "read", "-", "-o", str(report)], input="\n".join(lines), check=True, text=True)
    return report


def brightness(page, style):
    colour = page.evaluate(f"getComputedStyle(document.body).{style}")
    return sum(int(part) for part in colour.removeprefix("rgb(").removesuffix(")").split(",")) / 3


def look(browser, report, width, scheme):
    page = browser.new_context(viewport={"width": width, "height": 800}, color_scheme=scheme, offline=True).new_page()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(report.as_uri())
    assert requests == [report.as_uri()] and not complaints, (requests, complaints)
    assert page.evaluate("document.documentElement.scrollWidth") <= width, "the page scrolls sideways"
    paper, ink = brightness(page, "backgroundColor"), brightness(page, "color")
    assert (ink - paper if scheme == "dark" else paper - ink) > 150, (paper, ink)

    assert "Unit 31 never answered" in page.inner_text(".verdict")
    assert page.locator("#planted").count() == 0 and MARK[:60] in page.inner_text(".marked")
    for drawing in (".lanes .good", ".lanes .failed", ".plot .mean"):
        assert page.locator(drawing).first.bounding_box()["width"] > width / 8, drawing
    page.screenshot(path=report.with_name(f"{width}-{scheme}.png"), full_page=True)
    page.click(".findings .link a")
    assert "Read Input Registers" in page.inner_text(":target .fields")
    return page


def main(folder):
    report = write_report(folder)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        for width in (1280, 360):
            for scheme in ("light", "dark"):
                page = look(browser, report, width, scheme)
        page.emulate_media(media="print")
        assert brightness(page, "backgroundColor") == 255, "a dark page would be printed dark"
        assert page.pdf(path=folder / "report.pdf", format="A4").startswith(b"%PDF")
        browser.close()
    print("the report loads nothing, fits both widths, follows both schemes, and prints")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
