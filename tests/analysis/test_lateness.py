"""The machine is blamed where its delay could have changed the verdict, and nowhere else."""

import math
import os
import signal
import time

import numpy as np
import pytest

from cellprice.analysis.summary import summarize
from cellprice.analysis.verdict import assess
from cellprice.experiments.limits import Limits
from cellprice.launch.processes import LocalRun
from cellprice.record.reader import Record
from cellprice.record.store import RecordWriter
from cellprice.report.results import write_results
from cellprice.report.text import summary_lines
from cellprice.wire.telemetry import Batch, Note
from made_records import BEST_PRICE, make_record, paper_plan
from waiting import until

OVERLOADED = "machine_overloaded"
CELLS = ["s1", "s2", "s3"]


def steady(_):
    return BEST_PRICE


def swinging(t):
    return BEST_PRICE + 1.4 * math.sin(4 * t)


def barely_swinging(t):
    return BEST_PRICE + 0.5 * math.sin(12 * t)


def stuck(_):
    return 6.0


def breach(t):
    return 1.0 if 7 < t < 9 else BEST_PRICE


def made(
    folder,
    price,
    asked,
    *,
    line=0,
    station=0,
    proxy=0,
    during=(0, 30),
    old=False,
    fault=None,
    **keys,
):
    """Delays in ms. ``station`` and ``proxy`` are what those add to a round trip ``during`` those
    times, and ``line`` is what a real line or lost packets add. An ``old`` record has no lags."""

    def trip_ms(t):
        return asked + line + (station + proxy) * (during[0] <= t <= during[1])

    def held_s(t):
        return np.clip(t, *during) - during[0]

    more = {"down_round_trip_ms": trip_ms, "down_staleness_slots": lambda t: trip_ms(t) + 10}
    more |= {} if old else {"lag_total": lambda t: held_s(t) * station / 2}
    writer = RecordWriter.reopen(make_record(folder, price, more=more, **keys))
    delays = ("asked_up_ms", "asked_down_ms", "applied_up_ms", "applied_down_ms")
    columns = dict.fromkeys(delays, CELLS) | {"lag_total" if not old else "cpu_s": ["proxy"]}
    times_s, applied = np.arange(121) / 4, asked / 2 + proxy / 4
    rows = [[*[asked / 2] * 6, *[applied] * 6, held_s(t) * proxy / 4] for t in times_s]
    values = np.array(rows, "<f8").tobytes()
    writer.add_batches(
        "proxy", [Batch(incarnation=1, seq=0, columns=columns, times_s=times_s, values=values)]
    )
    if fault:
        times = {"start_s": 0.0, "end_s": None, "stations": []}
        writer.put_fault(1, {"fault": fault, "description": fault["type"], "command": "", **times})
    writer.close()
    return folder


def states_of(folder):
    """Of the verdict and of the last phase, in the final view and in a live one."""
    with Record(folder) as record:
        views = [assess(record, live=live) for live in (False, True)]
    return {each for view in views for each in (view.verdict.state, view.phases[-1]["state"])}


@pytest.mark.parametrize(
    ("state", "price", "asked", "keys"),
    [
        ("holding", steady, 10, {"station": 100, "late": 0.4}),
        ("oscillating", swinging, 210, {"station": 5, "late": 0.014}),
        ("oscillating", swinging, 10, {"line": 200, "station": 2, "late": 0.02}),
        ("oscillating", swinging, 210, {"station": 200, "during": (1, 3)}),
        ("oscillating", barely_swinging, 100, {}),
        ("below_optimum", stuck, 10, {"station": 4}),
        ("recovered", breach, 10, {"station": 4}),
        ("recovered", breach, 10, {"proxy": 400, "during": (20, 21)}),
        (OVERLOADED, swinging, 10, {"station": 100}),
        (OVERLOADED, swinging, 10, {"proxy": 100}),
        (OVERLOADED, swinging, 0, {"line": 60, "proxy": 100}),
        (OVERLOADED, barely_swinging, 100, {"station": 5}),
        (OVERLOADED, stuck, 10, {"proxy": 500}),
        (OVERLOADED, breach, 10, {"proxy": 150, "during": (6, 7)}),
        ("holding", steady, 10, {"station": 100, "late": 0.4, "old": True}),
        ("oscillating", swinging, 210, {"station": 5, "late": 0.39, "old": True}),
        ("oscillating", swinging, 10, {"line": 200, "old": True}),
        ("oscillating", swinging, 10, {"proxy": 100, "fault": {"type": "bandwidth"}, "old": True}),
        (OVERLOADED, swinging, 10, {"station": 100, "late": 0.1, "old": True}),
        (OVERLOADED, swinging, 10, {"proxy": 100, "old": True}),
    ],
)
def test_the_state_is_the_loops_own_unless_the_machine_could_have_caused_it(
    tmp_path, state, price, asked, keys
):
    assert states_of(made(tmp_path, price, asked, **keys)) == {state}


def test_what_the_machine_added_is_shown_beside_what_was_asked(tmp_path):
    summary = write_results(made(tmp_path, swinging, 210, station=3, proxy=2, line=40))
    for figures in (summary, summary["judged"], *summary["phases"]):
        assert figures["asked_round_trip_ms"] == pytest.approx(210)
        assert figures["machine_delay_ms"] == pytest.approx(5)
    for text in ("\n".join(summary_lines(summary)), (tmp_path / "report.html").read_text()):
        assert text.count("210 + 5 ms") == 3
        assert "This machine added about 5 ms to the 210 ms" in text


def test_an_overloaded_verdict_advises_and_keeps_the_loops_own_finding(tmp_path):
    verdict = write_results(made(tmp_path, swinging, 10, proxy=100))["verdict"]
    assert "added about 100 ms to the 10 ms" in verdict["headline"]
    assert "--slower" in verdict["headline"]
    assert verdict["notes"][0].startswith("The loop oscillates")


@pytest.mark.parametrize(("proxy", "doubted"), [(2, False), (100, True)])
def test_a_missed_limit_stays_missed_and_names_a_machine_in_doubt(tmp_path, proxy, doubted):
    summary = write_results(made(tmp_path, breach, 10, proxy=proxy), report=False)
    assert Limits(min_revenue=0.95).failures(summary) == []
    assert ("--slower" in Limits(max_outage=0.01).failures(summary)[-1]) == doubted


@pytest.mark.parametrize(
    ("until_s", "phases", "live"),
    [(4, [OVERLOADED, "holding"], "holding"), (25, ["holding", OVERLOADED], OVERLOADED)],
)
def test_slots_that_were_left_out_spoil_their_phase_and_the_run(tmp_path, until_s, phases, live):
    writer = RecordWriter.reopen(made(tmp_path, steady, 10))
    text = "fell 1.2 s behind and missed 1200 slots"
    note = Note(time_s=until_s, kind="stalled", subject="mbs", text=text)
    writer.add_batches("mbs", [Batch(incarnation=1, seq=1, times_s=[], values=b"", notes=[note])])
    writer.close()
    with Record(tmp_path) as record:
        final = assess(record, live=False)
        assert assess(record, live=True).verdict.state == live
    assert [each["state"] for each in final.phases] == phases
    assert f"mbs left out slots from {until_s - 1.2:g} to {until_s} s" in final.verdict.headline


@pytest.mark.parametrize(("proxy", "state"), [(40, "cell_lost"), (3000, OVERLOADED)])
def test_a_link_is_lost_unless_the_machine_silenced_it(tmp_path, proxy, state):
    made(tmp_path, steady, 10, proxy=proxy, during=(27, 30), silent=lambda t: max(t - 27, 0))
    assert states_of(tmp_path) == {state}


def test_a_proxy_that_answers_no_more_is_named_and_the_machine_is_not_cleared(tmp_path):
    writer = RecordWriter.reopen(make_record(tmp_path, late=0.02, silent=lambda t: max(t - 25, 0)))
    for name, until_s in (("proxy", 25), ("console", 30)):
        times_s, columns = np.arange(4 * until_s + 1) / 4, {"rss_mb": [name]}
        keys = {"columns": columns, "times_s": times_s, "values": times_s.tobytes()}
        writer.add_batches(name, [Batch(incarnation=1, seq=0, **keys)])
    writer.close()
    verdict = write_results(tmp_path, report=False)["verdict"]
    assert "No fault stopped the proxy" in verdict["headline"]
    assert "does not rest" not in " ".join(verdict["notes"])


@pytest.mark.slow
@pytest.mark.parametrize("held", ["proxy", "mbs"])
def test_a_loop_that_a_stopped_process_breaks_is_not_blamed(tmp_path, held):
    plan = paper_plan("hosts=1", duration_s=6)
    with LocalRun(plan, tmp_path, watched=False) as run:
        until(lambda: run.poll() or run.began, 120)
        process = run.pids()[held]
        for _ in range(18):
            os.kill(process, signal.SIGSTOP)
            time.sleep(0.3)
            os.kill(process, signal.SIGCONT)
            time.sleep(0.03)
        run.wait()
    with Record(tmp_path) as record:
        summary = summarize(record)
    assert summary["verdict"]["state"] == summary["phases"][-1]["state"] == OVERLOADED
    assert summary["asked_round_trip_ms"] == 0
    assert summary["machine_delay_ms"] > 100
