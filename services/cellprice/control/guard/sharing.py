"""The rule of ``guard``'s macro station, as scalar code: it shares each margin out by the bids."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cellprice.control.guard.grants import (
    QUIET_SLOTS,
    Ledger,
    confirm,
    grant,
    inherit,
    reserved,
    start_ledger,
)
from cellprice.control.guard.limits import ratio
from cellprice.control.guard.market import Bidder, clear, equal_part
from cellprice.control.learning import BATCH_SLOTS
from cellprice.control.rules import FIRST_SENT_UP, MacroView, set_multiplier
from cellprice.radio.network import Indices

MOST_OVERLAP = 0.25
"""Of the margin: how far the leases that may be in use can ever add up past it."""
_OVERLAP_SLOTS = 125.0
"""The overlap lasts about a round trip, and is held to this many slots' worth of the margin."""
_BID, _SHARE, _LEASE, _STAMP = range(FIRST_SENT_UP, FIRST_SENT_UP + 4)
"""Their rows in reports."""


@dataclass(slots=True)
class Holder(Bidder):
    at: int = 0
    """Its place among the network's links."""
    margin: float = 0.0
    trust: float = 1.0
    """The part of its lease that it may go on using when it hears nothing."""
    reported: bool = False
    answered: float = 0.0
    """The newest stamp of this process that a report has repeated."""
    answered_at: float = -math.inf


@dataclass(slots=True)
class Station:
    takes_bids: bool = True
    """If not, every link has the same claim, and the multipliers stay at 0."""
    next_slot: int = 0
    born: int = 0
    """The slot since which it has run without a break."""


class Books(NamedTuple):
    """Links are ordered by user here."""

    station: list[Station]
    """Just one."""
    holders: list[Holder]
    shares: list[Ledger]
    leases: list[Ledger]
    edges: Indices
    """Where each user's links begin, and where the last ones end."""


def step_macro(view: MacroView, books: Books, slot: int) -> None:
    """Every ``BATCH_SLOTS``: take in confirmations, weigh the bids, and grant."""
    station = books.station[0]
    if slot != station.next_slot:
        station.born = slot
        _forget_grants(books)
    else:
        for link in books.holders:
            link.reported = link.reported or view.fresh[link.at]
    station.next_slot = slot + 1
    if slot % BATCH_SLOTS:
        return
    for user in range(len(view.margin)):
        start, end = books.edges[user], books.edges[user + 1]
        links = books.holders[start:end]
        shares, leases = books.shares[start:end], books.leases[start:end]
        for link in links:
            link.active, link.margin = view.active[link.at], view.margin[user]
            link.claim = 1.0 * link.active
        if slot == 0:
            _open(links, shares, leases)
        for at, link in enumerate(links):
            _read_report(view, link, shares[at], leases[at], slot, station.born)
        if station.takes_bids:
            set_multiplier(view, user, clear(links, view.multiplier[user]))
        _share_out(links, shares, leases, station.born)


def _forget_grants(books: Books) -> None:
    """After a restart, those in a checkpoint need not be the newest."""
    for at, link in enumerate(books.holders):
        link.reported, link.stamp, link.answered, link.answered_at = False, 0.0, 0.0, -math.inf
        start_ledger(books.shares[at])
        start_ledger(books.leases[at])


def _open(links: list[Holder], shares: list[Ledger], leases: list[Ledger]) -> None:
    """In a run's first slot nobody holds anything, so equal shares need no confirmation."""
    equal = equal_part(links)
    for link in links:
        link.wanted, link.counted, link.stamp = equal * link.active, link.active, 1.0
    grant(shares, links, 1.0)
    grant(leases, links, 1.0)


def _read_report(
    view: MacroView, link: Holder, share: Ledger, lease: Ledger, slot: int, born: int
) -> None:
    held_share, held_lease = view.received[_SHARE, link.at], view.received[_LEASE, link.at]
    stamp = view.received[_STAMP, link.at]
    found = link.reported and link.stamp == 0
    if found:
        inherit(share, held_share)
        inherit(lease, held_lease)
    if max(link.answered, born) < stamp <= link.stamp:
        confirm(share, held_share, stamp)
        confirm(lease, held_lease, stamp)
        link.answered, link.answered_at = stamp, 1.0 * slot
    if found or link.stamp > 0:
        link.stamp = slot + 1.0
    in_touch = slot - link.answered_at <= QUIET_SLOTS
    link.round_trip = slot + 1 - link.answered if in_touch else 0.0
    link.bid, link.holds_lease = view.received[_BID, link.at], held_lease > 0


def _share_out(links: list[Holder], shares: list[Ledger], leases: list[Ledger], born: int) -> None:
    """A link that is out of touch keeps its share, and the others divide the rest by their claims.

    After a restart, the rest is only what the links heard from were holding, until every link of
    the user has confirmed a grant of the new process.
    """
    unsure, kept, claims, longest = False, 0.0, 0.0, _OVERLAP_SLOTS / MOST_OVERLAP
    for at, link in enumerate(links):
        unsure |= link.active and link.answered == 0 and born > 0
        longest = max(longest, link.round_trip)
        if link.round_trip > 0:
            claims += link.claim
        elif link.active:
            kept += reserved(shares[at])
    capacity = min(_inherited(shares), 1.0) if unsure else 1.0
    for at, link in enumerate(links):
        link.counted = link.active or link.round_trip > 0
        link.wanted = shares[at].granted * link.active
        if link.round_trip > 0:
            link.wanted = max(capacity - kept, 0.0) * ratio(link.claim, claims)
    grant(leases, links, _inherited(leases) if unsure else 1 + _OVERLAP_SLOTS / longest)
    for link in links:
        if link.round_trip > 0:
            link.wanted *= link.trust
    grant(shares, links, capacity)


def _inherited(ledgers: list[Ledger]) -> float:
    total = 0.0
    for ledger in ledgers:
        total += ledger.inherited
    return total
