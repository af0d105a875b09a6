"""The rows of the table of phases."""

from cellprice.analysis.cache import cache_of
from cellprice.analysis.findings import figures, findings
from cellprice.analysis.judge import Finding, Judge, Stretch, judge_of
from cellprice.analysis.stretches import Cut, later_part
from cellprice.files import Json
from cellprice.record.reader import Record

_ALL_POINTS, _FEWEST_POINTS, _MOST_POINTS = 6000, 40, 1200
_NOT_IN_A_PHASE = ("loads", "optimum_revenue", "optimum")


def phases(
    record: Record, all_cuts: list[Cut], points: int, latest: Finding, judged: Stretch
) -> list[Json]:
    """``latest`` is the verdict's finding on the ``judged`` stretch, which the last row shares."""
    cache = cache_of(record, "phases")
    share = max(_ALL_POINTS // max(len(all_cuts), 1), _FEWEST_POINTS)
    judge, rows = judge_of(record, min(points, share, _MOST_POINTS)), []
    for cut in all_cuts[:-1]:
        later = later_part(record, cut.stretch)
        row = cache.get((cut, points)) or _row(judge, cut, judge.finding(later), later)
        if record.ended or cut.stretch.end_s < record.final_until_s:
            cache[cut, points] = row
        rows.append(row)
    return [*rows, *(_row(judge, cut, latest, judged) for cut in all_cuts[-1:])]


def _row(judge: Judge, cut: Cut, own: Finding, judged: Stretch) -> Json:
    stretch = cut.stretch
    if own.state == "holding":
        harm = judge.harm(stretch)
        own = Finding("recovered", "", harm=harm) if harm else judge.doubt(stretch) or own
    holds = own.state in ("holding", "recovered")
    state, recovery_s = findings(judge, own, judged, stretch)[0].state, None
    if holds and state not in ("cell_lost", "failed"):
        recovery_s = round(
            min(judge.unsettled_until_s(stretch), stretch.end_s) - stretch.start_s, 6
        )
    shown = {k: v for k, v in figures(judge, stretch).items() if k not in _NOT_IN_A_PHASE}
    return shown | {"cause": cut.cause, "state": state, "recovery_s": recovery_s}
