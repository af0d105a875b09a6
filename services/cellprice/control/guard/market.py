"""From the cells' bids to the weights by which a margin is shared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cellprice.control.guard.budget import BID_ELASTICITY
from cellprice.control.guard.grants import Request
from cellprice.control.guard.limits import ratio
from cellprice.control.learning import BATCH_SLOTS

_LEAST_WEIGHT = 0.01
"""Of an equal share. Every link gets this much more than it bids for, so that it can come back."""
_RECENT_SLOTS = 20.0
_RECENT_ROUND_TRIPS = 0.15
"""Together, the memory of the recent target. It damps the loop from bid to grant to bid."""
_LONGEST_MEMORY_SLOTS = 20_000.0
"""That of the usual target grows to this, at half the pace of time so that the start fades."""
_STALE_SLOTS = 500.0
"""At this round trip recent bids count half, which suits shadowing at the speed of a car."""
_IDLE_SLOTS = 400.0
"""At this round trip an idle link keeps half its weight, in case it is busy when a grant comes."""


@dataclass(slots=True)
class Bidder(Request):
    """One link, as the macro station weighs it."""

    offset: float = 0.0
    """k = c·mu/nu"""
    active: bool = False
    bid: float = 0.0
    holds_lease: bool = False
    round_trip: float = 0.0
    """The age of the newest grant that it has confirmed; 0 if it is out of touch."""
    weight: float = 0.0
    recent: float = 0.0
    usual: float = 0.0
    age: float = 0.0
    """For how many slots it has been bidding."""
    demand: float = 0.0
    claim: float = 0.0
    """Its weight with the least that every link gets, by which the margin is shared."""


def equal_part(links: Sequence[Bidder]) -> float:
    """That of each active link."""
    active = 0
    for link in links:
        active += link.active
    return ratio(1.0, active)


def clear(links: Sequence[Bidder], multiplier: float) -> float:
    """Set the claims of one user's links, and give its next multiplier. Weights rest where a unit
    of interference is worth the same to all. With sums over the links and their mean round trip T:

    demand = bid / (λ + k)^1.5, or an equal share for a link that holds nothing yet
    λ + k ← (λ + k)·(Σ demand)^(1/1.5)
    kept = weight·T / (T + 400) for an idle link, and 0 for the others
    target = kept + (1 − Σ kept)·demand / Σ demand
    """
    if not len(links):
        return 0.0
    equal = equal_part(links)
    delay, total, all_kept, offset = _mean_round_trip(links, equal), 0.0, 0.0, links[0].offset
    for link in links:
        link.demand = equal * link.active
        if link.active and link.holds_lease:
            link.demand = link.bid / (multiplier + link.offset) ** BID_ELASTICITY
        total, all_kept = total + link.demand, all_kept + _kept(link, delay)
        offset = min(offset, link.offset)
    for link in links:
        target = equal * link.active
        if total > 0:
            target = _kept(link, delay) + max(1 - all_kept, 0.0) * (link.demand / total)
        _follow(link, target, delay)
        link.claim = (link.weight + _LEAST_WEIGHT * equal) * link.active
    return (multiplier + offset) * math.pow(total, 1 / BID_ELASTICITY) - offset


def _mean_round_trip(links: Sequence[Bidder], equal: float) -> float:
    """Of the links that are in touch, by weight."""
    weights, trips = 0.0, 0.0
    for link in links:
        if link.round_trip > 0:
            weight = link.weight + _LEAST_WEIGHT * equal * link.active
            weights, trips = weights + weight, trips + weight * link.round_trip
    return ratio(trips, weights)


def _kept(link: Bidder, delay: float) -> float:
    idle = link.active and link.demand == 0
    return link.weight * delay / (delay + _IDLE_SLOTS) if idle else 0.0


def _follow(link: Bidder, target: float, delay: float) -> None:
    """weight = usual + (recent − usual) / (1 + (T/500)²), from two running means of the target.

    Fresh bids are thus followed closely, and stale ones count only through their long mean.
    """
    link.age = link.age + BATCH_SLOTS if link.active and link.holds_lease else 0.0
    short = _RECENT_SLOTS + _RECENT_ROUND_TRIPS * delay
    long = _RECENT_SLOTS + min(delay + link.age / 2, _LONGEST_MEMORY_SLOTS)
    link.recent += (target - link.recent) * BATCH_SLOTS / short
    link.usual += (target - link.usual) * BATCH_SLOTS / long
    staleness = delay / _STALE_SLOTS
    link.weight = link.usual + (link.recent - link.usual) / (1 + staleness * staleness)
