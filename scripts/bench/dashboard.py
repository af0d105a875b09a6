"""What watching costs: late slots with pages open, and the time to draw a long run.

Usage: python scripts/bench/dashboard.py    (about three minutes; needs Chromium and Playwright)
"""

import contextlib
import ctypes
import os
import shutil
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from cellprice.analysis.judge import Stretch
from cellprice.analysis.resources import late_share
from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.console.dashboard.view import view_charts, view_state
from cellprice.launch.processes import LocalRun
from cellprice.record.reader import Record

PR_CAPBSET_DROP, CAP_SYS_NICE = 24, 23
RUN_S = 35
OPENING_S = 15
"""The pages are opened in this first part of the run, which is reported apart."""
MOVES = """async () => {
  const { chart } = document.querySelector(".plot");
  const ends = new Set();
  const timer = setInterval(() => ends.add(chart.scales.across.high), 100);
  await new Promise((resolve) => setTimeout(resolve, 5000));
  clearInterval(timer);
  return ends.size - 1;
}"""


def watched_run(browser: Browser, folder: Path, pages: int, overrides: Sequence[str] = ()) -> None:
    print(" ".join(["paper", *overrides]))
    plan = make_plan(load_scenario("paper", overrides=overrides, duration=f"{RUN_S}s"))
    with LocalRun(plan, folder) as run, browser.new_context() as context:
        run.wait(stop=lambda: run.began)
        time.sleep(4)
        firsts_s, page = [], None
        for _ in range(pages):
            page = context.new_page()
            page.set_viewport_size({"width": 1440, "height": 900})
            began = time.perf_counter()
            page.goto(run.url)
            page.wait_for_function("() => document.querySelector('.plot')?.chart.scales")
            firsts_s.append(round(time.perf_counter() - began, 2))
        if page:
            time.sleep(OPENING_S / 2)
            print(f"first chart after {firsts_s} s; {page.evaluate(MOVES) / 5:.1f} moves a second")
        run.wait()
    with Record(folder) as record:
        opening, watching = (
            late_share(record, Stretch(*span)) for span in ((0, OPENING_S), (OPENING_S, RUN_S))
        )
    print(f"{pages} pages: late slots {opening:.2%} while opening them, {watching:.2%} after")


def lengthened(short: Path, folder: Path, copies: int) -> Path:
    """A record that repeats the short one, to stand for a run under way."""
    folder.mkdir()
    path = shutil.copy(short / "run.sqlite", folder)
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        query = "SELECT source, seq, station, times, rows FROM batches WHERE end_s >= 0"
        for source, seq, station, times, rows in database.execute(query).fetchall():
            for copy in range(1, copies):
                later = np.frombuffer(times) + copy * RUN_S
                database.execute(
                    "INSERT INTO batches VALUES (NULL, ?, ?, ?, ?, ?, 0, 0, ?, ?)",
                    (source, seq + copy * 10**4, station, *later[[0, -1]], later.tobytes(), rows),
                )
        database.execute("DELETE FROM meta WHERE key = 'end_s'")
    return folder


def time_view(folder: Path) -> None:
    times_s = []
    for _ in range(11):
        began = time.perf_counter()
        charts, view = view_charts(folder, None, None), view_state(folder, present=True)
        times_s.append(time.perf_counter() - began)
    points = len(charts[1]["traces"][0]["x"])
    median_ms = statistics.median(times_s) * 1e3
    print(f"all of a {view['length_s']:.0f} s run: {median_ms:.0f} ms, {points} points a line")


def as_an_ordinary_user() -> None:
    """Under root, Chromium raises its threads' priority, which no user's browser can."""
    if os.geteuid() == 0:
        ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_SYS_NICE, 0, 0, 0)


def main() -> None:
    as_an_ordinary_user()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for pages in (0, 1, 3):
            watched_run(browser, Path(scratch, f"{pages}-pages"), pages)
        watched_run(browser, Path(scratch, "slower"), 3, ["slot=10ms", "report_every=100ms"])
        for copies in (1, 4, 3600 // RUN_S):
            time_view(lengthened(Path(scratch, "0-pages"), Path(scratch, str(copies)), copies))


if __name__ == "__main__":
    main()
