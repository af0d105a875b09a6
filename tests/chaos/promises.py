"""What the record of a storm must show. Each check gives the ways in which it was broken."""

from collections import Counter
from pathlib import Path

import numpy as np

from cellprice.analysis.summary import summarize
from cellprice.experiments.replay import replay
from cellprice.record.reader import Record
from cellprice.station.pages import Page
from cellprice.wire.telemetry import SAMPLE_S
from chaos.storm import CELLS, STATIONS, History, Kill

_ROUNDING = 1e-9
_SLACK_S = 1.0
"""A killed process takes the telemetry since its last check-in with it."""


def broken_promises(folder: Path, history: History) -> list[str]:
    with Record(folder) as record:
        checks = (_rejoining, _counting, _losses, _gaps, _faults)
        broken = [problem for check in checks for problem in check(record, history)]
        return broken + _every_slot(record)


def rejoin_s(record: Record, kill: Kill) -> float:
    """From a service's being up again until its peers are heard; infinite if they never are."""
    if kill.service == "console":
        return kill.whole_s - kill.up_s
    side = "up" if kill.service == "mbs" else "down"
    links = [kill.service] if kill.service in CELLS else CELLS
    times_s = record.grid(kill.up_s, kill.up_s + 60, 2000)
    received = record.read(times_s).of(f"{side}_received", links)
    heard = np.logical_or.accumulate(np.diff(received, axis=0) > 0).all(axis=1)
    return float(times_s[1:][heard][0] - kill.up_s) if heard.any() else np.inf


def _deaths(history):
    """Service and time of each kill -9, whether from outside or by a fault."""
    fatal = [each for each in history.faults if each["fault"]["type"] in ("kill", "restart")]
    by_fault = [(name, each["start_s"]) for each in fatal for name in each["stations"]]
    return by_fault + [(kill.service, kill.at_s) for kill in history.kills]


def _rejoining(record, history):
    for kill in history.kills:
        if rejoin_s(record, kill) == np.inf:
            yield f"{kill.service}, killed at {kill.at_s:.1f} s, never rejoined"
    deaths = Counter(name for name, _ in _deaths(history))
    rejoins = Counter(note.subject for note in record.notes() if note.kind == "rejoined")
    for name, figures in summarize(record)["stations"].items():
        if figures["restarts"] != deaths[name]:
            yield f"{name} was killed {deaths[name]} times and restarted {figures['restarts']}"
        if name in STATIONS and rejoins[name] != deaths[name]:
            yield f"{name} was killed {deaths[name]} times and used {rejoins[name]} checkpoints"


def _counting(record, _):
    """The macro station takes a report once, and counts no slot that a cell has not run."""
    for source in record.sources.values():
        if source.station == "mbs":
            yield from _repeated_reports(record, source)
    times_s = record.grid(0, record.length_s, round(record.length_s / SAMPLE_S))
    samples = record.read(times_s)
    counted, slots = samples.of("counted_slots", CELLS), samples.of("slots", CELLS)
    # A cell's count starts again with each life, and its clock is not quite the macro station's.
    ran = np.fmax.accumulate(slots) + _SLACK_S / record.plan.slot_s
    for row, cell in np.argwhere(counted > ran)[:1]:
        yield f"at {times_s[row]} s more slots of {CELLS[cell]} were counted than it had run"


def _repeated_reports(record, source):
    newest = {}
    for _, packed, _ in record.pages(source):
        for slot, kind, detail in Page.unpack(packed).entries:
            if kind == "message":
                cell, body, incarnation, _ = detail
                mark = (incarnation, body["slots"][0])
                if mark < newest.get(cell, mark):
                    yield f"before slot {slot} mbs took a report of {cell} that it was already past"
                    return
                newest[cell] = mark
    if newest.keys() != set(CELLS):
        yield f"one life of mbs took reports of {sorted(newest)} only"


def _losses(record, history):
    for cell in history.silenced:
        notes = [each for each in record.notes() if (each.station, each.subject) == ("mbs", cell)]
        if [note.kind for note in notes[-2:]] != ["lost", "found"]:
            yield f"{cell} was not noted as lost and then found"
    if "bounded delay broke" not in " ".join(summarize(record)["verdict"]["notes"]):
        yield "the verdict does not say that the assumption of bounded delay broke"


def _gaps(record, history):
    """Only a station's own trouble makes a gap: what the console missed was delivered later."""
    pauses = [each for each in history.faults if each["fault"]["type"] == "pause"]
    causes = _deaths(history) + [(each["stations"][0], each["start_s"]) for each in pauses]
    causes += [(note.station, note.time_s) for note in record.notes() if note.kind == "stalled"]
    for station in STATIONS:
        gaps = record.gaps(station)
        times_s = [time_s for name, time_s in causes if name == station]
        for gap in gaps:
            if not any(_near(time_s, gap) for time_s in times_s):
                yield f"{station} has no samples from {gap[0]:.1f} to {gap[1]:.1f} s for no reason"
    for kill in history.kills:
        if kill.service in STATIONS:
            middle_s = (kill.at_s + kill.up_s) / 2
            if not any(_near(middle_s, gap) for gap in record.gaps(kill.service)):
                yield f"the death of {kill.service} at {kill.at_s:.1f} s is not shown as a gap"


def _near(time_s, gap):
    return gap[0] - _SLACK_S <= time_s <= gap[1] + _SLACK_S


def _faults(record, history):
    recorded = {each["id"]: each["fault"] for each in record.faults()}
    for each in history.faults:
        if recorded.get(each["id"]) != each["fault"]:
            yield f"the record lacks fault {each['id']}: {each['description']}"


def _every_slot(record):
    """Replay gives the very prices of every slot, not only of those that were sampled."""
    limits = record.plan.spec["pricing"]
    low, high = limits["total_min"] - _ROUNDING, limits["total_max"] + _ROUNDING
    outside = {}

    def watch(station, slot, machine):
        values = machine.decisions().tolist()
        if not (min(values) >= 0 and (station == "mbs" or low <= sum(values) <= high)):
            outside.setdefault(station, f"{station} left its limits in slot {slot}: {values}")

    return [*replay(record.path, watch).problems, *outside.values()]
