"""The help of the command line."""

import re
import shlex
import subprocess
import sys

import pytest

from cellprice.cli.commands import GROUPS
from cellprice.launch.ports import Ports

HEAVY = "numpy|scipy|starlette|httpx"
"""Typer itself needs pydantic to read a command's options."""
NAMES = [name for commands in GROUPS.values() for name in commands]


@pytest.fixture(autouse=True)
def wide(monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    monkeypatch.setenv("COLUMNS", "200")


def test_commands_are_listed_by_task(cellprice):
    panels = cellprice("--help").split("╭─ ")[2:]
    listed = {panel.split(" ─")[0]: re.findall(r"^│ (\w+) ", panel, re.M) for panel in panels}
    assert listed == {group: list(commands) for group, commands in GROUPS.items()}


@pytest.mark.parametrize("words", [*NAMES, "fault add", "fault list", "fault clear"])
def test_each_has_an_example_with_options_that_exist(cellprice, words):
    (example,) = re.findall(r"Example: cellprice (.*)", cellprice(*words.split(), "--help"))
    assert example.startswith(words)
    typed = shlex.split(example)
    page = cellprice(*typed[: 2 if typed[0] == "fault" else 1], "--help").split("Example:")[0]
    assert [word for word in typed if word.startswith("--") and f"{word} " not in page] == []


@pytest.mark.parametrize(
    ("words", "heavy"),
    [("--help", f"{HEAVY}|pydantic"), ("status", HEAVY), ("fault add loss 5%", HEAVY)],
)
def test_quick_commands_load_no_heavy_library(words, heavy, monkeypatch):
    command = [sys.executable, "-X", "importtime", "-m", "cellprice", *words.split()]
    with Ports() as ports:
        monkeypatch.setenv("CELLPRICE_URL", f"127.0.0.1:{ports.free()}")
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 or "no console answers" in done.stderr
    assert re.findall(rf"\| +({heavy})$", done.stderr, re.M) == []
