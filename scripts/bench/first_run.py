"""What a new user is told: the README's Compose steps with the page open, and the walk-through.

Usage: python scripts/bench/first_run.py OUT [--times N] [--only compose|walkthrough]
Each time takes three minutes. OUT keeps all that was printed, and pictures of the page.
"""

import argparse
import os
import shutil
import signal
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from dashboard import as_an_ordinary_user

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from commands import cellprice, started
from deploy.engine import Stack
from manual.pages import ROOT, WALKTHROUGH, commands

BEFORE_S, DELAYED_S = 10, 20


def compose(folder: Path) -> str:
    with Stack(major=2) as stack, sync_playwright() as playwright:
        stack.await_run()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        page.goto(stack.url)
        stack.await_run(BEFORE_S)
        printed = stack.cellprice("status").stdout
        printed += stack.cellprice("fault", "add", "latency", "100ms").stdout
        time.sleep(DELAYED_S)
        page.screenshot(path=folder / "dashboard.png")
        return printed + stack.cellprice("report", "--out", "-").stderr


def walkthrough(folder: Path) -> str:
    """Its commands as they are written, on a free port."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    first, *rest = commands(WALKTHROUGH)
    live, printed = rest.index(["cellprice", "fault", "clear", "2"]) + 1, ""
    os.chdir(folder)
    with started("run", "paper", *first[1:], "--port=0") as process:
        url = next(line for line in process.stdout if "Dashboard" in line).split()[-1]
        time.sleep(BEFORE_S)
        for name, *words in rest[:live]:
            if name == "sleep":
                time.sleep(float(words[0]))
            elif name == "cellprice":
                printed += cellprice(*words, f"--url={url}")
        process.send_signal(signal.SIGINT)
        printed += process.communicate()[0]
    for _, *words in rest[live:]:
        printed += cellprice(*words, *["--port=0"] * (words[0] == "run"))
    return printed


def main() -> None:
    parts = {each.__name__: each for each in (compose, walkthrough)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=lambda name: Path(name).resolve())
    parser.add_argument("--times", type=int, default=5)
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    as_an_ordinary_user()
    for name in [options.only] if options.only else parts:
        for number in range(1, options.times + 1):
            (folder := options.out / f"{name}-{number}").mkdir(parents=True)
            (folder / "printed.txt").write_text(printed := parts[name](folder))
            overloaded = printed.lower().count("machine overloaded")
            print(f"{name} {number}: 'machine overloaded' {overloaded} times", flush=True)


if __name__ == "__main__":
    main()
