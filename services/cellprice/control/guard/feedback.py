"""The rule of ``guard``'s macro station where users measure, as scalar code.

It shares margins out as ever, but tells each link a margin of its own: smaller by that link's
error in its gain, by as much as windows have lately strayed, and while the user is in debt.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from cellprice.control.guard.beliefs import (
    Belief,
    Doubt,
    cautious_error,
    compare,
    correct,
    error_variance,
    forget,
    note_part,
)
from cellprice.control.guard.grants import QUIET_SLOTS, Ledger
from cellprice.control.guard.history import KEPT_PERIODS, History, extend, mean_in
from cellprice.control.guard.limits import shortened
from cellprice.control.guard.sharing import Books, Holder, step_macro
from cellprice.control.learning import BATCH_SLOTS
from cellprice.control.rules import FIRST_SENT_UP, MacroView

SHORTEST_PERIOD = 20
"""In slots."""
_HIGH_LOAD, _MOST_EXCESS = 1.2, 0.25
"""A window's load counts as excess from here, and by no more: outage is the same however deep."""
_BACK_OFF = 10.5
"""Times the root mean square of the excess."""
_MEMORY_WINDOWS = 30.0
"""That of the excess. Until a run is this old, the doubt stands in for excess not yet seen."""
_UNSEEN_EXCESS, _MOST_DOUBT = 0.05, 0.5
_FREE_DEBT, _CUT_DEBT, _MOST_DEBT = 0.08, 0.15, 0.6
"""In windows of the margin: the debt that is let pass, the further debt that divides budgets by
2.7 without delay, and the most that is counted."""
_READS_HIGH = 1.04
"""An error of 1 dB that is even in decibels raises a mean by almost this much."""
_CUT_ROUND_TRIPS = 0.7
"""A cut is gentler the later it takes effect, so that it does not swing."""
_CUT_OFF_DEVIATIONS = 3.0
"""A cell that hears nothing stays below its lease by this many deviations of the errors."""
_SLOTS, _CAUSED, _UNTIL = 0, 1, FIRST_SENT_UP + 4
"""Their rows in reports."""


@dataclass(slots=True)
class User:
    period_slots: int = SHORTEST_PERIOD
    window: float = 0.0
    """In slots."""
    judged: int = 0
    """The next period to count towards its load."""
    compared: int = 0
    """The next to be compared with the reports."""
    debt: float = 0.0
    """In windows of the margin."""
    load: float = 0.0
    """Over about a window, as it would be without the back-off."""
    excess: float = 0.0
    """The mean square."""
    age: float = 0.0
    """In windows."""
    doubt: Doubt = field(default_factory=Doubt)
    measured: History = field(default_factory=History)


class Feedback(NamedTuple):
    books: Books
    users: list[User]
    beliefs: list[Belief]
    """In the order of the books."""


def step_measuring(view: MacroView, memory: Feedback, slot: int) -> None:
    books, users = memory.books, memory.users
    if view.measured_slots[1] > users[0].measured.until:
        for at, user in enumerate(users):
            _take_measurement(
                user, view.measured_slots[0], view.measured_slots[1], view.measured[at]
            )
    step_macro(view, books, slot)
    if slot % BATCH_SLOTS:
        return
    for at, user in enumerate(users):
        start, end = books.edges[at], books.edges[at + 1]
        links, beliefs = books.holders[start:end], memory.beliefs[start:end]
        measured = ready = user.measured.until // user.period_slots
        for index, belief in enumerate(beliefs):
            _take_report(view, links[index].at, belief, user.period_slots, slot)
            if slot - belief.heard_at <= QUIET_SLOTS:
                ready = min(ready, belief.reported.until // user.period_slots)
        oldest = slot // user.period_slots - KEPT_PERIODS + 2
        for period in range(max(user.judged, oldest), measured):
            _judge(user, mean_in(user.measured, period) / view.margin[at])
            user.judged = period + 1
        # A period that is about to be overwritten waits no longer for the slowest report.
        for period in range(max(user.compared, oldest), min(max(ready, oldest + 1), measured)):
            _compare(user, beliefs, books.shares[start:end], period, view.margin[at])
            user.compared = period + 1
        _set_margins(user, links, beliefs, view.margin[at])


def _take_measurement(user: User, first: int, end: int, measured: float) -> None:
    """Periods that it missed, as in a restart, are passed over."""
    if first - user.measured.until >= user.period_slots:
        user.judged = user.compared = first // user.period_slots
    extend(user.measured, end, measured, user.period_slots)


def _take_report(view: MacroView, link: int, belief: Belief, period_slots: int, slot: int) -> None:
    until = int(min(view.received[_UNTIL, link], slot + 1.0))
    slots, caused = view.received[_SLOTS, link], view.received[_CAUSED, link]
    if until <= belief.reported.until or slots == belief.slots:
        return
    if slots < belief.slots or caused < belief.caused:  # the cell has restarted
        belief.slots = belief.caused = 0.0
    mean = (caused - belief.caused) / max(slots - belief.slots, 1.0)
    extend(belief.reported, until, mean, period_slots)
    belief.slots, belief.caused, belief.heard_at = slots, caused, 1.0 * slot


def _judge(user: User, load: float) -> None:
    """Count one period's measurement, which needs no report."""
    aim, windows = _back_off(user), min(user.period_slots / user.window, 1.0)
    user.debt = min(max(user.debt + (load - _READS_HIGH * aim) * windows, 0.0), _MOST_DEBT)
    user.load += (load / aim - user.load) * windows
    user.age = min(user.age + windows, _MEMORY_WINDOWS)
    over = min(max(user.load - _HIGH_LOAD, 0.0), _MOST_EXCESS)
    user.excess += (over * over - user.excess) * windows / (user.age + 1)


def _back_off(user: User) -> float:
    """The load to aim at: 1 / (1 + 10.5·RMS excess)."""
    young = 1 - user.age / _MEMORY_WINDOWS
    unseen = _UNSEEN_EXCESS * min(error_variance(user.doubt), _MOST_DOUBT) * math.pow(young, 4.0)
    return 1 / (1 + _BACK_OFF * math.sqrt(user.excess + unseen))


def _compare(
    user: User, beliefs: list[Belief], shares: list[Ledger], period: int, margin: float
) -> None:
    """A link that has not reported on this period is taken to have used its share."""
    measured, believed, corrected, unreported = (
        mean_in(user.measured, period) / margin,
        0.0,
        0.0,
        0.0,
    )
    for at, belief in enumerate(beliefs):
        if belief.reported.until >= (period + 1) * user.period_slots:
            own = mean_in(belief.reported, period) / margin
            believed, corrected = believed + own, corrected + note_part(belief, own)
        else:
            belief.part = 0.0
            unreported += shares[at].granted
    correct(beliefs, measured - corrected - unreported, unreported)
    if not unreported:
        compare(user.doubt, measured, believed, user.period_slots)


def _set_margins(user: User, links: list[Holder], beliefs: list[Belief], margin: float) -> None:
    """With the link's round trip T in windows:

    its margin = γ·back-off·exp(−error − max(debt − 0.08, 0) / (0.15 + 0.7·T))
    """
    aim, owed = margin * _back_off(user), max(user.debt - _FREE_DEBT, 0.0)
    trust = math.exp(-_CUT_OFF_DEVIATIONS * math.sqrt(error_variance(user.doubt)))
    for at, link in enumerate(links):
        forget(beliefs[at], user.doubt, link.round_trip)
        cut = owed / (_CUT_DEBT + _CUT_ROUND_TRIPS * link.round_trip / user.window)
        link.margin = shortened(aim * math.exp(-cautious_error(beliefs[at]) - cut))
        link.trust = trust
