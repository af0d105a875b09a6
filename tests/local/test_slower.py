"""Slowed runs on real sockets."""

import json
import time

import pytest

import cellprice
from commands import cellprice as command

pytestmark = pytest.mark.slow

LONG_SLOTS = {"slot": "10ms", "report_every": "50ms", "hosts": 1}
HEAVY = """
import time
from cellprice.control import AsspCell, MacroController, Method

class Heavy(MacroController):
    def step(self, slot):
        time.sleep(0.014)
        return super().step(slot)

HEAVY = Method(cell=AsspCell, macro=Heavy)
"""


def test_slots_and_delays_stretch_alike_and_results_say_so(tmp_path):
    faults = [{"type": "latency", "latency": "150ms"}]
    keys = {"overrides": LONG_SLOTS | {"faults": faults}, "port": 0, "out": tmp_path / "out"}
    with cellprice.start("paper", duration="2s", slower=2.5, **keys) as network:
        began = time.monotonic()
        network.wait(60)
        assert time.monotonic() - began > 3
    run = network.result
    assert (run.summary["slower"], run.summary["duration_s"]) == (2.5, 2)
    assert 300 <= run.summary["links"]["s1"]["round_trip_ms"]["p50"] < 450
    for text in (str(run), repr(run), (run.folder / "report.html").read_text()):
        assert "slowed 2.5×" in text
    assert "bit for bit" in command("replay", run.folder)


def test_work_that_cannot_fit_starts_over_slower_in_the_same_folder(tmp_path):
    method, out = tmp_path / "heavy.py", tmp_path / "out"
    method.write_text(HEAVY)
    changes = [f"--set={key}={value}" for key, value in LONG_SLOTS.items()]
    words = [f"--method={method}:HEAVY", "--duration=3s", "--port=0", f"--out={out}", *changes]
    printed = command("run", "paper", *words)
    slower = json.loads((out / "summary.json").read_text())["slower"]
    assert slower >= 2
    assert f"starting over with --slower {slower:g}." in printed
    assert sorted(each.name for each in tmp_path.iterdir() if each.is_dir()) == ["out"]
