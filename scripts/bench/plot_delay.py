"""The README's plot, from the points.csv of a sweep over delay. Needs Chromium and Playwright.

Usage: python scripts/bench/plot_delay.py SWEEP_FOLDER docs/delay.png
"""

import csv
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from cellprice.report import style
from cellprice.report.layout import Section, render_page

CHARTS = (
    ("revenue_ratio", "Revenue / optimum", "optimum"),
    ("interference_ratio", "Interference / margin, worst user", "margin"),
)


def chart(rows: list[dict[str, str]], measure: str, title: str, target: str) -> style.Figure:
    traces = []
    for index, method in enumerate(dict.fromkeys(row["method"] for row in rows)):
        own = [row for row in rows if row["method"] == method]
        delays = [row["value"].removesuffix("ms") for row in own]
        means, errors = ([float(r[f"{measure}_{part}"]) for r in own] for part in ("mean", "ci95"))
        traces.append(
            style.line(method, delays, means, style.colour(index), markers=True, error=errors)
        )
    traces.append(style.reference(target, delays, 1.0))
    figure = style.figure(title, traces, "Delay each way (ms), not to scale", "")
    figure["layout"]["xaxis"]["type"] = "category"
    figure["layout"]["yaxis"]["rangemode"] = "tozero"
    return figure


def main() -> None:
    folder, picture = map(Path, sys.argv[1:])
    with (folder / "points.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    html = render_page("", [Section("", figures=[chart(rows, *each) for each in CHARTS])])
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 700}, device_scale_factor=1.5)
        page.set_content(html)
        page.wait_for_selector(".legend")
        page.locator(".charts").screenshot(path=picture)


if __name__ == "__main__":
    main()
