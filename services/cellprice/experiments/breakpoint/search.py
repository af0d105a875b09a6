"""Which delays to try. These searches know nothing of how a delay is tried."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cellprice.units import format_duration

_FIRST_MS = 25
_RESOLUTION = 0.1
_FINEST_MS = 2
_FEW_SEEDS, MANY_SEEDS = 2, 8
_COARSE_MS = (0, 25, 35, 50, 70, 100, 140, 200)
"""Then the delay doubles."""
_DELAYS_A_ROUND = 6
_SURVEY_RESOLUTION = 0.25
_SURVEY_FINEST_MS = 5
_MOST_ROUNDS = 4
_WIDENING = 0.75


@dataclass(frozen=True)
class Bracket:
    """Delays each way, in milliseconds. None where none was found."""

    holds_ms: int | None
    fails_ms: int | None

    def text(self, method: str, *, by_verdict: bool = False) -> str:
        meets, misses = ("holds", "fails") if by_verdict else ("meets the limits", "misses them")
        if self.holds_ms is None:
            misses = "does not hold" if by_verdict else "misses the limits"
            return f"{method} {misses} even with no added delay."
        holds = f"{method} {meets} with {format_duration(self.holds_ms / 1e3)} added each way"
        if self.fails_ms is None:
            return f"{holds}, the most that was tried."
        return f"{holds}, and {misses} with {format_duration(self.fails_ms / 1e3)}."


def search(holds: Callable[[int], bool], most_ms: int) -> Bracket:
    """Double the delay until the limits are missed, then bisect to within a tenth. This takes
    it that a loop which has broken does not mend at a longer delay."""
    if not holds(0):
        return Bracket(None, 0)
    low, high = 0, min(_FIRST_MS, most_ms)
    while holds(high):
        if high == most_ms:
            return Bracket(high, None)
        low, high = high, min(2 * high, most_ms)
    while high - low > max(_RESOLUTION * high, _FINEST_MS):
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return Bracket(low, high)


@dataclass(frozen=True)
class Probe:
    """Simulated runs at one delay."""

    runs: int
    met: int
    """How many of them meet the limits by themselves."""
    missed: list[str]
    """The limits that their mean misses, in words."""


def survey(probe: Callable[[list[int], int], list[Probe]], most_ms: int) -> dict[int, Probe]:
    """``probe(delays_ms, seeds)`` tries many delays at once: first coarse steps with a few seeds,
    and then those around the edge with many."""
    coarse = [*_COARSE_MS, *(_COARSE_MS[-1] * 2**step for step in range(1, most_ms.bit_length()))]
    delays, seeds = [*(each for each in coarse if each < most_ms), most_ms], _FEW_SEEDS
    probes: dict[int, Probe] = {}
    for _ in range(_MOST_ROUNDS):
        probes = dict(
            sorted((probes | dict(zip(delays, probe(delays, seeds), strict=True))).items())
        )
        wide, edge = interval(probes), mean_edge(probes)
        wanted = {wide.holds_ms, wide.fails_ms}
        if edge.holds_ms is not None and edge.fails_ms is not None:
            if seeds == _FEW_SEEDS:  # more seeds will widen the interval, mostly downwards
                wanted = {*_across(int((wide.holds_ms or 0) * _WIDENING), wide.fails_ms or 0)}
            elif edge.fails_ms - edge.holds_ms > max(
                _SURVEY_RESOLUTION * edge.fails_ms, _SURVEY_FINEST_MS
            ):
                wanted |= _across(edge.holds_ms, edge.fails_ms)
        done = {None, *(delay for delay, each in probes.items() if each.runs == MANY_SEEDS)}
        delays, seeds = sorted(each for each in wanted - done if each is not None), MANY_SEEDS
        if not delays:
            break
    return probes


def mean_edge(probes: Mapping[int, Probe]) -> Bracket:
    """Where the mean over seeds first misses the limits."""
    return _first_miss({delay: not each.missed for delay, each in probes.items()})


def interval(probes: Mapping[int, Probe]) -> Bracket:
    """``mean_edge``, widened to where every seed holds and to where none does, if there is such."""
    edge = mean_edge(probes)
    if edge.holds_ms is None or edge.fails_ms is None:
        return edge
    below = (at for at, each in probes.items() if at < edge.fails_ms and each.met == each.runs)
    above = (at for at, each in probes.items() if at > edge.holds_ms and not each.met)
    return Bracket(max(below, default=edge.holds_ms), min(above, default=edge.fails_ms))


def confirm(hold: Callable[[list[int]], list[bool]], expected: Bracket, most_ms: int) -> Bracket:
    """Try both ends. Where one turns out otherwise, go on outwards until the edge is passed."""
    delays = [each for each in (expected.holds_ms, expected.fails_ms) if each is not None]
    held: dict[int, bool] = {}
    while True:
        held |= zip(delays, hold(delays), strict=True)
        match found := _first_miss(held):
            case Bracket(None, int(missed)) if missed > 0:
                delays = [int(missed * _WIDENING) * (missed > 2 * _FINEST_MS)]
            case Bracket(int(met), None) if met < most_ms:
                delays = [min(round(met / _WIDENING) + 2 * _FINEST_MS, most_ms)]
            case _:
                return found


def _first_miss(held: Mapping[int, bool]) -> Bracket:
    fails_ms = min((delay for delay, holds in held.items() if not holds), default=None)
    before = (delay for delay in held if fails_ms is None or delay < fails_ms)
    return Bracket(max(before, default=None), fails_ms)


def _across(low: int, high: int) -> set[int]:
    last = _DELAYS_A_ROUND - 1
    return {low + round((high - low) * step / last) for step in range(last + 1)}
