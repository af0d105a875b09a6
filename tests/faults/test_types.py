"""A fault in the user's, the proxy's and the command line's terms."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cellprice
from cellprice.cli.main import main
from cellprice.faults.base import LinkFault
from cellprice.faults.command import command_line
from cellprice.faults.form import forms
from cellprice.faults.registry import FAULT_TYPES, make_fault
from cellprice.faults.toxics import toxic_requests
from cellprice.faults.types.preset import PRESETS
from cellprice.launch.client import ConsoleClient
from cellprice.proxy.specs import ToxicSpec

FAULTS = [
    {"type": "latency", "latency": "80ms", "cells": ["s2"], "duration": "10s"},
    {"type": "latency", "latency": "0ms", "jitter": "2ms", "direction": "up", "count": 3},
    {"type": "latency", "latency": "1s", "jitter": "9ms", "distribution": "pareto"},
    {"type": "latency", "latency": "5ms", "jitter": "1ms", "correlation": 0.5},
    {"type": "ramp", "latency": "10ms", "to": "110ms", "over": "10s"},
    {"type": "loss", "probability": 0.07, "burst": 4.0},
    {"type": "reorder", "probability": 0.1, "latency": "30ms"},
    {"type": "duplicate", "probability": 1.0},
    {"type": "partition", "cells": ["it's $(a) cell", "--url", "<b>"]},
    {"type": "bandwidth", "rate_kbps": 0.5},
    {"type": "reset", "count": 1},
    {"type": "kill", "cells": ["mbs"], "duration": "2s"},
    {"type": "restart"},
    {"type": "pause", "duration": "500ms"},
    {"type": "clock", "speed": 0.5},
    {"type": "clock", "drift": -0.01},
    {"type": "packet_loss", "probability": 0.05},
    {"type": "packet_loss", "probability": 0.2, "burst": 3.0, "congestion": "bbr"},
    *({"type": "preset", "preset": name} for name in PRESETS),
]


@pytest.mark.parametrize("keys", FAULTS, ids=str)
def test_the_command_shown_adds_the_same_fault(keys, monkeypatch):
    fault, sent = make_fault(keys), []

    def ask(_, method, path, json):
        sent.append(make_fault(json))
        return {"id": 1, "description": "", "start_s": 0, "end_s": None, "status": "active"}

    monkeypatch.setattr(ConsoleClient, "ask", ask)
    with pytest.raises(SystemExit) as ending:
        main(shlex.split(command_line(fault))[1:])
    assert (ending.value.code, sent) == (0, [fault])


@pytest.mark.parametrize(
    "keys", [f for f in FAULTS if isinstance(make_fault(f), LinkFault)], ids=str
)
def test_the_proxy_takes_every_fault_of_links(keys):
    fault = make_fault(keys)
    for request in toxic_requests(3, fault, -2, 1):
        spec = ToxicSpec.model_validate(request)
        assert spec.name == f"fault-3-{spec.stream.removesuffix('stream')}"
        assert (spec.start_after, spec.count) == (2000, fault.count)


def toxic_settings(fault, age_s):
    return toxic_requests(1, fault, age_s, 1)[0]


def test_a_toxic_placed_late_picks_up_where_its_fault_is():
    ramp = make_fault(FAULTS[4] | {"duration": "30s"})
    late = toxic_settings(ramp, 4.0)
    assert late["attributes"] == {"start": 50, "end": 110, "over": 6000}
    assert (late["start_after"], late["duration"]) == (0, 26000)
    assert toxic_settings(ramp, 11.0)["attributes"] == {"latency": 110}
    trace = make_fault({"type": "trace", "series": {"times_ms": [0], "delays_ms": [5]}})
    assert toxic_settings(trace, 4.0)["attributes"]["offset_ms"] == 4000


@pytest.mark.parametrize(("keys", "lost"), [({}, "packets"), ({"lost": "messages"}, "messages")])
def test_a_traces_lost_probes_lose_packets_unless_told_otherwise(keys, lost):
    trace = make_fault({"type": "trace", "series": {"times_ms": [0], "delays_ms": [None]}} | keys)
    assert toxic_settings(trace, 0)["attributes"]["lost"] == lost


def test_the_form_offers_packet_loss_first():
    assert forms()[0]["type"] == "packet_loss"


def test_units_are_converted():
    dsl = toxic_settings(make_fault({"type": "preset", "preset": "dsl"}), 0)["attributes"]
    assert (dsl["latency"] - dsl["jitter"], dsl["latency"] + dsl["jitter"]) == (15, 60)
    limit = toxic_settings(make_fault({"type": "bandwidth", "rate_kbps": 64.0}), 0)["attributes"]
    assert limit == {"rate": 8, "shared": True}


def test_descriptions_are_plain():
    assert [make_fault(FAULTS[index]).describe() for index in (0, 5, 11, 14, 17)] == [
        "latency 80ms on s2",
        "loss 7% in bursts of 4 on every link",
        "kill of mbs",
        "clock at 0.5× speed on every cell",
        "packet loss 20% in bursts of 3 under bbr on every link",
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fault add latency 80", "not a duration"),
        ("fault add latency -5ms", "negative"),
        ("fault add latency", "needs a value"),
        ("fault add latency --jiter", "no such option"),
        ("fault add lag 80ms", "unknown fault"),
        ("fault add loss 30", "more than all messages"),
        ("fault add loss nan", "not a value"),
        ("fault add bandwidth 64", "64kbps"),
        ("fault add partition s2", "--cell s2"),
        ("fault add partition --jitter 5ms", "does not apply"),
        ("fault add latency 5ms --hold 5ms", "does not apply"),
        ("fault add preset isdn", "dsl"),
        ("fault add trace no-such-file.txt", "no-such-file.txt"),
        ("fault add latency 0ms --jitter 5ms --distribution pareto", "needs a latency above 0"),
        ("fault add bandwidth 0.000001bps", "at least"),
        ("fault add kill --count 2", "does not apply"),
        ("margin u1 nan", "not a margin"),
    ],
)
def test_bad_commands_are_refused_before_anything_is_sent(words, cause, capsys, monkeypatch):
    monkeypatch.setattr(ConsoleClient, "send", lambda *_, **__: pytest.fail("it was sent"))
    with pytest.raises(SystemExit) as ending:
        main(words.split())
    assert ending.value.code == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("form", forms(), ids=lambda form: form["type"])
def test_a_form_as_it_is_first_shown_gives_a_fault(form):
    keys = {"type": form["type"]}
    for each in (each for each in form["inputs"] if each["value"] is not None):
        value = each["value"] if "choices" in each else each["value"] * each["scale"]
        keys[each["key"]] = f"{value}{each['suffix']}" if each.get("suffix") else value
    assert isinstance(make_fault(keys), FAULT_TYPES[form["type"]])


NEW_FAULT = """
from typing import Annotated, Literal
from cellprice.faults.attributes import Amount, Attributes, milliseconds
from cellprice.faults.base import Key, LinkFault
from cellprice.units import Duration

class FrameSettings(Attributes):
    type = "frame"
    period: Amount = 1

class Frame(LinkFault):
    'Messages wait for the next frame.'
    type: Literal["frame"]
    period: Annotated[Duration, Key("Frame", example="10ms", is_value=True)]
    spare_frames: int | None = None

    def toxic(self, elapsed_ms):
        return FrameSettings(period=milliseconds(self.period))
"""
NEW_TOXIC = """
from cellprice.faults.types.frame import FrameSettings
from cellprice.proxy.toxics.base import Toxic

class Frame(Toxic[FrameSettings]):
    Settings = FrameSettings
"""
USE_IT = """
from cellprice.faults.command import command_line
from cellprice.faults.form import forms
from cellprice.faults.toxics import toxic_requests
from cellprice.proxy.specs import ToxicSpec
from cellprice.building.load import load_scenario

keys = 'faults=[{type="frame", period="20ms", spare_frames=2}]'
(fault,) = load_scenario("paper", overrides=[keys]).faults
print(fault.describe(), command_line(fault), sep="\\n")
print(ToxicSpec(**toxic_requests(1, fault, 0, 1)[0]).settings.period)
print([form["inputs"][0]["label"] for form in forms() if form["type"] == "frame"])
from cellprice.cli.main import main
main(["fault", "add", "--help"])
"""


@pytest.mark.slow
def test_two_new_files_are_a_whole_new_fault(tmp_path):
    package = shutil.copytree(Path(cellprice.__file__).parent, tmp_path / "cellprice")
    (package / "faults/types/frame.py").write_text(NEW_FAULT)
    (package / "proxy/toxics/frame.py").write_text(NEW_TOXIC)
    printed = subprocess.check_output([sys.executable, "-c", USE_IT], cwd=tmp_path, text=True)
    assert printed.splitlines()[:4] == [
        "frame 20ms on every link",
        "cellprice fault add frame 20ms --spare-frames 2",
        "20.0",
        "['Frame (ms)']",
    ]
    assert "--spare-frames" in printed.split("Usage")[1]
