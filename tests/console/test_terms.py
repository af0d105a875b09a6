"""A fault in the user's, the proxy's and the command line's terms."""

import shlex

import pytest

from cellprice.cli.main import main
from cellprice.console.toxics import toxic_names, toxic_settings
from cellprice.console.words import command_line, describe
from cellprice.faults.presets import PRESETS
from cellprice.launch.client import ConsoleClient
from cellprice.proxy.specs import ToxicSpec
from cellprice.scenario.faults import NODE_FAULTS, Fault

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
    *({"type": "preset", "preset": name} for name in PRESETS),
]


@pytest.mark.parametrize("keys", FAULTS, ids=str)
def test_the_command_shown_adds_the_same_fault(keys, monkeypatch):
    fault, sent = Fault.model_validate(keys), []

    def ask(_, method, path, json):
        sent.append(Fault.model_validate(json))
        return {"id": 1, "description": "", "start_s": 0, "end_s": None, "status": "active"}

    monkeypatch.setattr(ConsoleClient, "ask", ask)
    with pytest.raises(SystemExit) as ending:
        main(shlex.split(command_line(fault))[1:])
    assert (ending.value.code, sent) == (0, [fault])


@pytest.mark.parametrize("keys", [f for f in FAULTS if f["type"] not in NODE_FAULTS], ids=str)
def test_the_proxy_takes_every_fault_of_links(keys):
    fault = Fault.model_validate(keys)
    for name, stream in toxic_names(3, fault).items():
        spec = ToxicSpec.model_validate(
            toxic_settings(fault, -2) | {"name": name, "stream": stream}
        )
        assert spec.name == f"fault-3-{spec.stream.removesuffix('stream')}"
        assert (spec.start_after, spec.count) == (2000, fault.count)


def test_a_toxic_placed_late_picks_up_where_its_fault_is():
    ramp = Fault.model_validate(FAULTS[4] | {"duration": "30s"})
    late = toxic_settings(ramp, 4.0)
    assert late["attributes"] == {"start": 50, "end": 110, "over": 6000}
    assert (late["start_after"], late["duration"]) == (0, 26000)
    assert toxic_settings(ramp, 11.0)["attributes"] == {"latency": 110}
    trace = Fault.model_validate({"type": "trace", "series": {"times_ms": [0], "delays_ms": [5]}})
    assert toxic_settings(trace, 4.0)["attributes"]["offset_ms"] == 4000


def test_units_are_converted():
    dsl = toxic_settings(Fault(type="preset", preset="dsl"), 0)["attributes"]
    assert (dsl["latency"] - dsl["jitter"], dsl["latency"] + dsl["jitter"]) == (15, 60)
    limit = toxic_settings(Fault(type="bandwidth", rate_kbps=64.0), 0)["attributes"]
    assert limit == {"rate": 8, "shared": True}


def test_descriptions_are_plain():
    assert [describe(Fault.model_validate(FAULTS[index])) for index in (0, 5, 11, 14)] == [
        "latency 80ms on s2",
        "loss 7% in bursts of 4 on every link",
        "kill of mbs",
        "clock at 0.5× speed on every cell",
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
        ("margin u1 nan", "not a margin"),
    ],
)
def test_bad_commands_are_refused_before_anything_is_sent(words, cause, capsys, monkeypatch):
    monkeypatch.setattr(ConsoleClient, "send", lambda *_, **__: pytest.fail("it was sent"))
    with pytest.raises(SystemExit) as ending:
        main(words.split())
    assert ending.value.code == 2
    assert cause in capsys.readouterr().err
