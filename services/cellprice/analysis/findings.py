"""How a stretch of a run went: first the machine and the links, and then the loop itself."""

import numpy as np

from cellprice.analysis import links, overload, resources
from cellprice.analysis.added_delay import delay_figures, link_samples
from cellprice.analysis.judge import Finding, Judge, Stretch
from cellprice.files import Json
from cellprice.record.reader import Record
from cellprice.words import listed

_LEAST_ECHOED = 0.15


def findings(judge: Judge, own: Finding, stretch: Stretch, period: Stretch) -> list[Finding]:
    """The first names the state. ``own`` is how the loop did in the stretch, and ``period`` is
    what the figures beside it cover."""
    record = judge.record
    silence = links.out_of_touch(record, stretch.end_s)
    lost = _lost(record, stretch, silence)
    overloaded = overload.overloaded(judge, own, stretch, period)
    found = [lost, overloaded]
    if (
        lost and lost.facts and overloaded
    ):  # no fault explains it, so the load is the likelier cause
        found = [overloaded, lost]
    elif lost and (silenced := overload.silenced(record, stretch.end_s)):
        found = [silenced, lost]
    if silence.unrecorded:  # the loop's own figures would take them for cells that are off
        own = _unrecorded(record, stretch, silence.unrecorded)
    return [*filter(None, (_failed(record, stretch), *found)), own]


def figures(judge: Judge, stretch: Stretch) -> Json:
    record = judge.record
    samples = link_samples(record, stretch, judge.points)
    trips_ms = links.round_trips_ms(record.plan, samples)
    # The last echoes before a link fell silent say nothing of the stretch.
    trips_ms = trips_ms[:, np.isfinite(trips_ms).sum(axis=0) > _LEAST_ECHOED * len(trips_ms)]
    return {
        "start_s": stretch.start_s,
        "end_s": stretch.end_s,
        **judge.figures(stretch),
        "round_trip_ms": float(np.nanmedian(trips_ms, axis=0).max()) if trips_ms.size else None,
        "late_slots_share": resources.late_share(record, stretch),
        **delay_figures(record, stretch, samples),
    }


def _failed(record: Record, stretch: Stretch) -> Finding | None:
    """A station's last samples come before the note of its failure."""
    until_s = stretch.end_s if stretch.end_s < record.length_s else float("inf")
    failures = [note for note in record.notes(kind="failed") if note.time_s <= until_s]
    for note in record.notes(kind="unjoined"):  # a mistake that is mended makes it only late
        later = (each for each in record.notes(note.time_s) if each.station == note.subject)
        if note.time_s <= until_s and not any(each.time_s <= until_s for each in later):
            failures.append(note)
    if not failures:
        return None
    who = listed(note.subject for note in failures)
    return Finding(
        "failed",
        f"The run failed in {who}: {failures[0].text.rstrip('.')}",
        "That is an error in the software or the machine, and says nothing of the network.",
    )


def _unrecorded(record: Record, stretch: Stretch, stations: list[str]) -> Finding:
    final = record.ended and stretch.end_s >= record.length_s
    return Finding(
        "failed" if final else "inconclusive",
        f"The loop runs, but the console has no telemetry from {listed(stations)}",
        "The log there says why: the console refuses it, or the line is too narrow for it.",
    )


def _lost(record: Record, stretch: Stretch, silence: links.Silence) -> Finding | None:
    if not silence.links:
        return None
    who = "The macro station" if silence.members == [record.plan.hub] else listed(silence.members)
    who = who or f"The link {listed(silence.links)}"
    verb = "are" if len(silence.members or silence.links) > 1 else "is"
    held, facts = links.stopped_by_faults(record, stretch.end_s), ""
    if unexplained := [station for station in silence.stations if station not in held]:
        facts = (
            f"No fault stopped {listed(unexplained)}, yet the console hears nothing from there: "
            "either the process has stopped, which its log will show, or its own line is down."
        )
    lead = f"{who} {verb} lost: silent for over {record.plan.silence_bound_s:g} s"
    return Finding("cell_lost", lead, facts)
