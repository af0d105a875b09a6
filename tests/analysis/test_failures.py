"""Our own failures, and agents that only look well, on real processes."""

import json
import resource
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from commands import cellprice, processes_using

pytestmark = pytest.mark.slow

CASES = Path(__file__).with_name("cases")
SLOW = ["--port=0", "--set=slot=10ms", "--set=report_every=100ms", "--set=hosts=1"]
PLUG_INS = """
from cellprice.control import AsspCell, AsspMacro, Method
class Late(AsspMacro):
    slots = 0
    def step(self, slot):
        self.slots += 1
        return slot.multiplier / (self.slots < 50 or None)
class Unsaved(AsspCell):
    calls = 0
    def state(self):
        Unsaved.calls += 1
        return super().state() if Unsaved.calls < 3 else 1 / 0
LATE = Method(AsspCell, Late)
UNSAVED = Method(Unsaved, AsspMacro)
"""


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (f"{CASES}/forgetful_plugin.py:M", "C sends x: each must be an attribute"),
        ("mine.py:LATE", "mine.py, line 7: TypeError"),
        ("mine.py:UNSAVED", "mine.py, line 12: ZeroDivisionError"),
    ],
)
def test_a_mistake_in_a_plug_in_is_named_by_the_run_and_by_its_record(tmp_path, method, cause):
    (tmp_path / "mine.py").write_text(PLUG_INS)
    told = cellprice("run", "paper", "--method", method, "--out=out", *SLOW, status=1, cwd=tmp_path)
    assert cause in told
    assert processes_using(tmp_path) == []
    told = " ".join(cellprice("report", "out/run.sqlite", status=1, cwd=tmp_path).split())
    assert "FAILED. The run failed in" in told
    assert cause in told
    assert (tmp_path / told.split()[-1]).read_text().count("says nothing of the network") == 1


def test_a_low_limit_on_open_files_is_raised_or_named(tmp_path):
    cellprice("new", "--cells=60", "--users=5", "--out=city.toml", cwd=tmp_path)

    def run(hard, status):
        def limit():
            resource.setrlimit(resource.RLIMIT_NOFILE, (128, hard))

        words = ["run", "city.toml", "--duration=4s", "--port=0", "--set=report_every=500ms"]
        return cellprice(*words, "--out=out", status=status, cwd=tmp_path, preexec_fn=limit)

    assert "open files for 60 links, and may have 128" in run(128, status=1)
    run(4096, status=0)
    links = json.loads((tmp_path / "out/summary.json").read_text())["links"]
    assert None not in [each["round_trip_ms"]["p50"] for each in links.values()]


def test_agents_that_break_a_constraint_do_not_hold_and_their_record_needs_no_code(tmp_path):
    problem = Path(shutil.copy(CASES / "violating_agents.py", tmp_path))
    problem.write_text(problem.read_text() + f"open({str(tmp_path / 'ran')!r}, 'w').close()\n")
    fast = ["--set=slot=1ms", "--set=report_every=200ms"]
    cellprice("agents", problem, "--duration=6s", "--port=0", "--out=out", *fast, cwd=tmp_path)
    out = tmp_path / "out"
    summary = json.loads((out / "summary.json").read_text())
    verdict = " ".join([summary["verdict"]["headline"], *summary["verdict"]["notes"]])
    assert "The constraint 'a near b' is broken" in verdict
    assert summary["judged"]["violation"] == pytest.approx(1.9, abs=0.6)

    (tmp_path / "ran").unlink()
    cellprice("report", out)
    again = json.loads((out / "summary.json").read_text())
    assert (again["objective"], again["verdict"]) == (summary["objective"], summary["verdict"])
    assert not (tmp_path / "ran").exists()

    with closing(sqlite3.connect(out / "run.sqlite")) as database, database:
        database.execute("DELETE FROM meta WHERE key = 'judged/agents'")
        database.execute(
            "UPDATE meta SET value = json_set(value, '$.spec.format', 1) WHERE key = 'plan'"
        )
    assert f"only by running {problem}" in cellprice("report", out)
    assert json.loads((out / "summary.json").read_text())["objective"] == summary["objective"]
