"""How a run is doing, in plain words: one rule for the page, the report and the command line."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from cellprice.analysis import overload, resources
from cellprice.analysis.findings import figures, findings
from cellprice.analysis.judge import Finding, Judge, Stretch, judge_of
from cellprice.analysis.phases import phases
from cellprice.analysis.remarks import buffering, remarks
from cellprice.analysis.states import State
from cellprice.analysis.stretches import START_UP, cuts, judged_stretch
from cellprice.files import Json
from cellprice.record.reader import Record

SUMMARY_POINTS = 2000
_LIVE_POINTS = 200
_EARLIER = {
    "oscillating": "oscillated",
    "below_optimum": "fell short of the optimum",
    "over_margin": "broke a margin",
    "constraint_broken": "broke a constraint",
    "machine_overloaded": "was held up by the machine",
}


@dataclass(frozen=True)
class Verdict:
    state: State
    headline: str
    notes: list[str]


@dataclass(frozen=True)
class Assessment:
    verdict: Verdict
    judged: Json
    """The stretch that the verdict's state describes, and its figures."""
    phases: list[Json]


def assess(record: Record, *, live: bool) -> Assessment:
    """A live view looks back less far for its state, and rests on fewer samples."""
    points = _LIVE_POINTS if live else SUMMARY_POINTS
    judge, all_cuts = judge_of(record, points), cuts(record)
    stretch = judged_stretch(record, all_cuts, live=live)
    own = _latest(judge, stretch, all_cuts[-1].stretch if all_cuts else stretch)
    rows = phases(record, all_cuts, points, own, stretch)
    judged = figures(judge, stretch)
    if not live:
        judged["late_slots_share"] = resources.late_share(record)
    if record.length_s < judge.least_run_s:
        own = Finding("converging", f"Too short to judge: that takes {judge.least_run_s:g} s")
    period = stretch if live else Stretch(record.kept_from_s, record.length_s)
    first, *others = findings(judge, _with_harm(judge, own, rows), stretch, period)
    notes = [*map(_text, others), *_earlier(rows)]
    if not others:  # the state is the loop's own
        notes += overload.delay_note(record, judged)
    notes += [*buffering(record, judged), *remarks(judge, live=live)]
    return Assessment(Verdict(first.state, _text(first), notes), judged, rows)


def _latest(judge: Judge, stretch: Stretch, phase: Stretch) -> Finding:
    """The loop holds only if the last phase's own figures agree."""
    own = judge.finding(stretch)
    if own.state != "holding":
        return own
    if phase.start_s > stretch.start_s:  # what came before a short phase must not hide a miss
        alone = judge.finding(phase)
        return own if alone.state in ("holding", "inconclusive", "converging") else alone
    return own if judge.harm(phase) else judge.doubt(phase) or own


def _with_harm(judge: Judge, own: Finding, rows: list[Json]) -> Finding:
    """Whatever the state is now, say who was harmed on the way to it."""
    record = judge.record
    started_s = next((row["end_s"] for row in rows if row["cause"] == START_UP), 0.0)
    opening = judge.harm(Stretch(0.0, started_s)) if started_s else None
    later = judge.harm(Stretch(started_s, record.length_s)) if started_s < record.length_s else None
    own = replace(own, facts=f"{own.facts} {judge.excuse(Stretch(0.0, record.length_s))}".strip())
    if own.state != "holding":
        told = [f"After the start-up, {later.words}."] if later else []
        told += [f"In the start-up, {opening.words}."] if opening else []
        return replace(own, facts=" ".join([own.facts, *told]).strip())
    if harm := later or (opening if opening and not opening.slight else None):
        rest = f" In the start-up, {opening.words}." if opening and later else ""
        lead = f"The loop recovered, after {harm.words}"
        return Finding("recovered", lead, own.facts + rest, harm=harm)
    if opening:
        return replace(own, lead=f"{own.lead}, after a start-up in which {opening.words}")
    return own


def _earlier(rows: list[Json]) -> Iterator[str]:
    for state, words in _EARLIER.items():
        if found := [row for row in rows[1:-1] if row["state"] == state]:
            more = f", and in {len(found) - 1} later phase{'s' * (len(found) > 2)}" * (
                len(found) > 1
            )
            when = Stretch(found[0]["start_s"], found[0]["end_s"])
            yield f"It {words} {when} ({found[0]['cause']}){more}."


def _text(finding: Finding) -> str:
    return f"{finding.lead}. {finding.facts}".strip()
