"""How far a link may stray from its budget, so that no window of its user strays far.

Gains and y are as in ``value.py``. The window is T slots long, and a link has the fraction f of
the margin γ.
"""

import math

from cellprice.control.base import Settings
from cellprice.control.guard.forecast import Forecast, long_mean, recent_mean
from cellprice.control.guard.limits import ratio
from cellprice.control.guard.value import Value, burst, shifted_price

_SHORTEST_WINDOW, _LONGEST_WINDOW = 100, 10_000
"""In slots. No budget can be held over fewer, and more would let the mean itself wander."""
USUAL_ROOM, MOST_DEBT, MOST_CREDIT = 0.2, 0.4, 0.6
"""Of a link's budget for one window, so they add up to the same however many links there are."""
_ROOM_BURSTS = 20.0
"""A link whose transmissions are rare gets more than the usual room, for this many of them."""
_LEAST_BURST, _BURST_BY_SHARE, _MOST_BURST = 0.05, 0.8, 0.33
"""Of a window's margin: the largest g/y. A link with a large share can make up for more."""
_MOVING_BURST = 0.35
"""The part of that which is left while a mean gain moves, and forecasts are less sure."""
_MOVING_ERRORS = 0.95
"""A mean moves if the longest memory but one errs less than this many times the longest."""
_SILENT_GAINS = 100.0
"""Times the own gain: a higher floor would only take total_max from the cell's other links."""
_MOST_LOG_DEMAND = 50.0


def window_of(settings: Settings) -> float:
    return float(min(max(settings.window_slots, _SHORTEST_WINDOW), _LONGEST_WINDOW))


def room(link: Value, window_budget: float, most: float) -> float:
    """For debt or credit: 20 transmissions, but from 0.2·T·f·γ to most·T·f·γ.

    A gain that has just jumped does not widen it.
    """
    usual = burst(link) * min(long_mean(link.cross) / recent_mean(link.cross), 1.0)
    return min(max(_ROOM_BURSTS * usual, USUAL_ROOM * window_budget), most * window_budget)


def floor(link: Value, fraction: float, window_margin: float) -> float:
    """The lowest y. A transmission causes less than g/y, so with a cautious mean g:

    y ≥ g / (T·γ·min(0.05 + 0.8·f, 0.33)), and about three times that while a mean moves
    """
    cross, own = link.cross, link.own
    largest = window_margin * min(_LEAST_BURST + _BURST_BY_SHARE * fraction, _MOST_BURST)
    if _moves(cross) or _moves(own):
        largest *= _MOVING_BURST
    loud = max(cross.next, recent_mean(cross), cross.means[1] * cross.means[1] / 2)
    silent = _SILENT_GAINS * max(own.next, recent_mean(own), long_mean(own))
    return min(ratio(loud, largest), silent)


def usable(link: Value, lowest: float) -> float:
    """How many times its budget the link would cause at that y: (its own y / that)^elasticity."""
    relative = ratio(shifted_price(link.value, link.own.next) * link.allowed, lowest)
    exponent = link.elasticity * math.log(relative) if relative > 0 else _MOST_LOG_DEMAND
    return math.exp(min(exponent, _MOST_LOG_DEMAND))


def _moves(gain: Forecast) -> bool:
    return gain.errors[-2] < _MOVING_ERRORS * gain.errors[-1]
