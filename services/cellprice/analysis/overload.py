"""Whether the machine could have changed a finding, and the words for what it added."""

from collections.abc import Iterator

from cellprice.analysis.added_delay import AddedDelay, added_delay, left_out, link_samples
from cellprice.analysis.judge import LEAST_SLOTS, MOST_LEEWAY, Finding, Judge, Stretch
from cellprice.analysis.resources import MOST_LATE_SHARE
from cellprice.files import Json
from cellprice.record.reader import Record
from cellprice.record.sampling import START_UP_SLOTS
from cellprice.words import listed

_ADVICE = "Slow the run's clock with --slower, or close other work."
_NEGLIGIBLE_SLOTS = 2
_NEGLIGIBLE_IN_A_MEAN_SLOTS = 5
"""A loop that so little delay breaks is so quick that it oscillates."""


def overloaded(judge: Judge, own: Finding, stretch: Stretch, period: Stretch) -> Finding | None:
    """``own`` is how the loop did in the stretch, and ``period`` is what the figures cover."""
    record = judge.record
    if record.simulated:
        return None
    missed = left_out(record, period)
    often = sum(when.length_s for _, when in missed) > MOST_LATE_SHARE * period.length_s
    if any(often or when.end_s > stretch.start_s for _, when in missed):
        span = Stretch(min(when.start_s for _, when in missed), missed[-1][1].end_s)
        who = listed(station for station, _ in missed)
        lead = f"This machine could not keep up: {who} left out slots {span}"
        return Finding("machine_overloaded", lead, _ADVICE)
    slots = _NEGLIGIBLE_SLOTS if own.state == "oscillating" else _NEGLIGIBLE_IN_A_MEAN_SLOTS
    for when, leeway in _causes(judge, own, stretch):
        delay = added_delay(record, when, link_samples(record, when, judge.points))
        # A start from cold is unsettled at any delay.
        needed_ms = delay.rest_ms * (leeway if when.start_s else max(leeway, MOST_LEEWAY))
        enough = delay.machine_ms > needed_ms.clip(min=slots * record.plan.slot_s * 1e3)
        if enough.any():
            return _held_up(record, delay, int((enough * delay.machine_ms).argmax()), when)
    return None


def silenced(record: Record, end_s: float) -> Finding | None:
    """The machine's delay, if it is so long that it may be why a link is silent at that time."""
    when = _before(record, end_s, record.plan.silence_bound_s)
    delay = added_delay(record, when, link_samples(record, when))
    enough = delay.machine_ms > when.length_s * 1e3 / 4
    return _held_up(record, delay, int(delay.machine_ms.argmax()), when) if enough.any() else None


def delay_note(record: Record, judged: Json) -> Iterator[str]:
    """For a verdict that the machine did not change."""
    added_ms, late = judged["machine_delay_ms"] or 0.0, judged["late_slots_share"]
    if added_ms > _NEGLIGIBLE_SLOTS * record.plan.slot_s * 1e3 or late > MOST_LATE_SHARE:
        slots = f", and {late:.1%} of slots ran late" * (late > MOST_LATE_SHARE)
        added = _added(record, added_ms, judged["asked_round_trip_ms"] or 0.0)
        yield f"This machine {added}{slots}. The verdict does not rest on that."


def _causes(judge: Judge, own: Finding, stretch: Stretch) -> Iterator[tuple[Stretch, float]]:
    """The times at which delay may have caused the finding, each with its leeway. One short stall
    hides in a long mean, so the time before the worst harm is looked at closely."""
    record, harm, leeway = judge.record, own.harm, 0.0
    lead_s = LEAST_SLOTS * record.plan.slot_s
    if own.state == "holding":
        return
    if harm is None:
        yield stretch, own.leeway
        yield _before(record, stretch.end_s, stretch.length_s + lead_s), own.leeway
        reach_s = stretch.length_s + max(stretch.length_s, START_UP_SLOTS * record.plan.slot_s)
        harm, leeway = judge.harm(_before(record, stretch.end_s, reach_s)), own.leeway
        if harm is None or (harm.slight and harm.worst_s <= stretch.start_s):
            return
    for back_s in (0.0, lead_s / 2, lead_s):
        if harm.worst_s - back_s > record.kept_from_s:
            yield _before(record, harm.worst_s - back_s, lead_s / 2), max(harm.leeway, leeway)


def _before(record: Record, end_s: float, length_s: float) -> Stretch:
    return Stretch(max(end_s - length_s, record.kept_from_s), end_s)


def _held_up(record: Record, delay: AddedDelay, link: int, when: Stretch) -> Finding:
    added = _added(record, delay.machine_ms[link], delay.asked_ms[link])
    lead = f"This machine {added} {when}, which could have changed the verdict"
    return Finding("machine_overloaded", lead, _ADVICE)


def _added(record: Record, machine_ms: float, asked_ms: float) -> str:
    added = "added about" if record.has("lag_total") else "may have added up to"
    return f"{added} {machine_ms:,.0f} ms to the {asked_ms:,.0f} ms of delay asked for"
