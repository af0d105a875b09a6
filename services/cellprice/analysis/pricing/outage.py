"""Windows in which a user received far more than its margin, and whether chance explains them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from cellprice.analysis.cache import cache_of
from cellprice.analysis.judge import Harm, Stretch, leeway
from cellprice.analysis.pricing import realised
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.yardstick import Yardstick, yardstick
from cellprice.analysis.stretches import described
from cellprice.machine import Vector
from cellprice.radio.chance import chance_above, level_passed
from cellprice.words import listed

Flags = NDArray[np.bool_]

_BLOCK_WINDOWS = 64
_MOMENTS = 200
"""Of the optimum. They are as many in every view, so that each finds the same harm."""
_UNLIKELY = 1e-3
"""What chance does less often than this, to any of the users, is put down to the loop."""
_USUAL_WINDOWS = 60
"""A single window is unlikely if it is so among this many."""
_SLIGHT_MARGIN_SLOTS = 3000
"""The paper's network starts at 5.3 times its margins, and exceeds them by well under this."""


class Windows(NamedTuple):
    """Back to back from the run's start."""

    edges_s: Vector
    load: Vector
    """[window, user]: mean interference over margin."""

    def rows(self, stretch: Stretch) -> slice:
        """Those that end in the stretch or, if none does, the one that holds it."""
        ends_s = self.edges_s[1:]
        first, last = np.searchsorted(ends_s, [stretch.start_s + 1e-6, stretch.end_s + 1e-6])
        return slice(first, min(max(last, first + 1), len(ends_s)))

    def within(self, stretch: Stretch) -> "Windows":
        rows = self.rows(stretch)
        return Windows(self.edges_s[rows.start : rows.stop + 1], self.load[rows])


def all_windows(history: History) -> Windows:
    record, length_s = history.record, history.window_s
    first = math.ceil(record.kept_from_s / length_s - 1e-6)
    last = max(math.floor(record.length_s / length_s + 1e-6), first)
    cache, parts = cache_of(record, "windows"), [np.empty((0, len(history.first.users)))]
    for block in range(first - first % _BLOCK_WINDOWS, last, _BLOCK_WINDOWS):
        span = max(block, first), min(block + _BLOCK_WINDOWS, last)
        edges_s = np.round(np.arange(span[0], span[1] + 1) * length_s, 6)
        load = cache[span] if span in cache else realised.loads(history, edges_s)
        if record.ended or (span[1] % _BLOCK_WINDOWS == 0 and edges_s[-1] <= record.final_until_s):
            cache[span] = load
        parts.append(load)
    edges_s = np.round(np.arange(first, last + 1) * length_s, 6)
    return Windows(edges_s, np.vstack(parts))


def by_chance(best: Yardstick, level: float) -> Vector:
    """Per user: the share of windows that sampling noise alone puts above it, at the optimum."""
    return np.asarray(best.weights @ chance_above(best.load, best.load_variance, level))


def all_harmed(history: History, windows: Windows) -> Flags:
    """[window, user]: one answer for the whole run, so that no part of a verdict or its table
    excuses what another counts. The run as a whole may show harm that none of its parts does."""
    record, flags = history.record, np.zeros(windows.load.shape, dtype=bool)
    cache = cache_of(record, "harmed")
    for stretch in described(record):
        rows = windows.rows(stretch)
        if (own := cache.get(stretch)) is None:
            own = harmed(history, windows, stretch)
        if record.ended or stretch.end_s + history.window_s < record.final_until_s:
            cache[stretch] = own
        flags[rows] |= own
    whole = Stretch(record.kept_from_s, record.length_s)
    return flags | (harmed(history, windows, whole) & ~flags.any(axis=0))


def harmed(history: History, windows: Windows, stretch: Stretch) -> Flags:
    """[window of the stretch, user]: in outage, and either too high or too often to be chance."""
    windows, threshold = windows.within(stretch), history.outage.threshold
    above, unlikely = windows.load > threshold, _UNLIKELY / windows.load.shape[1]
    if not above.any():
        return above
    best = yardstick(history, stretch, _MOMENTS)
    often = bdtrc(above.sum(axis=0) - 1, len(above), by_chance(best, threshold)) < unlikely
    levels = level_passed(best.load, best.load_variance, unlikely / _USUAL_WINDOWS)
    return np.asarray(above & (often | (windows.load > np.quantile(levels, 0.9, axis=0))))


def spells(flags: Flags) -> NDArray[np.intp]:
    """The lengths of the unbroken stretches of true values."""
    turns = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return turns[1::2] - turns[::2]


def describe(history: History, windows: Windows, flags: Flags) -> Harm | None:
    times = np.flatnonzero(flags.any(axis=1))
    if not len(times):
        return None
    load, length_s = np.where(flags, windows.load, 0.0), history.window_s
    peaks = load.max(axis=0)
    users = [history.first.users[at] for at in np.argsort(-peaks) if peaks[at]]
    stretch = Stretch(float(windows.edges_s[times[0]]), float(windows.edges_s[times[-1] + 1]))
    whole = times[-1] - times[0] + 1 == len(times)
    when = f"{stretch}" if whole else f"for {len(times) * length_s:.9g} s in all, {stretch}"
    margin = "its margin" if len(users) == 1 else "their margins"
    excess = np.maximum(load - 1, 0).sum(axis=0).max() * length_s / history.record.plan.slot_s
    peak = format(peaks.max(), ".2f" if peaks.max() < 2 else ",.1f")
    words = f"{listed(users)} received up to {peak} times {margin} {when}"
    worst_s = float(windows.edges_s[load.max(axis=1).argmax() + 1])
    room = leeway((peaks.max() - 1) / max(history.outage.threshold - 1, 1e-9))
    return Harm(stretch, words, bool(excess <= _SLIGHT_MARGIN_SLOTS), worst_s, room)
