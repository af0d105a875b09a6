"""The rule of ``guard``'s cells, as scalar code: each link keeps to a budget, and bids."""

import math
from dataclasses import dataclass, field

from cellprice.control.guard.forecast import long_mean
from cellprice.control.guard.grants import Grant, drop, renew
from cellprice.control.guard.limits import Offer, fit, ratio, shortened
from cellprice.control.guard.value import (
    Batch,
    Value,
    aim,
    burst,
    follow,
    learn,
    least_value,
    shifted_price,
    worth,
)
from cellprice.control.learning import BATCH_SLOTS
from cellprice.machine import Vector
from cellprice.radio.slot import Link, power_at

BID_ELASTICITY = 1.5
"""A link bids as if its demand fell with this power of the multiplier. Another true power changes
how fast the shares settle, but not where."""
_LISTEN_SLOTS = 100
"""A new cell is silent for this long, while it learns its gains."""
_LIMIT_SLOTS = 140.0
"""The limit on the debt and the credit of a link with the whole margin, in slots of that margin.
It weighs revenue against how far a window of 1,000 slots may stray."""
_LIMIT_BURSTS = 25.0
"""The limit has room for at least this many transmissions, which matters where they are rare."""
_SURCHARGE = 0.25
"""On debt and, as a discount, on credit: it brings both back to zero."""
_LATE_SURCHARGE = 3.0
"""Steepens the surcharge as debt nears the limit, since a high price earns more than silence."""
_MOST_DEBT_SLOTS = 1000
"""Debt beyond the limit is forgiven past this many slots of the budget: a longer silence would
mend no window that the debt has spoilt."""
_MARGIN, _SHARE, _LEASE, _STAMP = range(1, 5)
"""Their rows in what a cell has heard."""


@dataclass(slots=True)
class Account(Offer):
    """All that a cell keeps of one link."""

    unit: float = 0.0
    """W/nu"""
    next_slot: int = 0
    bid: float = 0.0
    budget: float = 0.0
    debt: float = 0.0
    limit: float = 0.0
    busy: bool = True
    """It has traffic, as far as the cell can tell."""
    aim: float = 0.0
    """The fraction of the margin that it last had while it was busy."""
    grant: Grant = field(default_factory=Grant)
    value: Value = field(default_factory=Value)
    batch: Batch = field(default_factory=Batch)


def step_cell(links: list[Link], accounts: list[Account], heard: Vector, slot: int) -> None:
    column = accounts[0].value.own.slots % BATCH_SLOTS
    for at, link in enumerate(links):
        account = accounts[at]
        if slot != account.next_slot:
            drop(account.grant, heard[_STAMP, link.at])
            account.budget = account.debt = account.limit = 0.0
        account.next_slot = slot + 1
        _meter(link, account, column)
    if column == BATCH_SLOTS - 1:
        _learn(links, accounts)
        _plan(links, accounts, heard)
    for account in accounts:
        account.price = _price(account)
    fit(accounts, links[0].total_min, links[0].total_max)
    for at, link in enumerate(links):
        link.wanted = accounts[at].price


def _meter(link: Link, account: Account, column: int) -> None:
    """debt ← debt + g·p − budget"""
    batch, cross, own = account.batch, link.cross_gain, link.own_gain
    batch.cross[column], batch.own[column] = cross, own
    batch.price[column], batch.interference[column] = link.price, link.interference
    batch.wanted[column] = follow(account.value, cross * account.unit, own * account.unit)
    account.debt += link.interference - account.budget


def _price(account: Account) -> float:
    """With the learnt value v and elasticity e, the forecast h, and z = debt / limit within ±1:

    w = v·exp((z/4 + 3·max(z, 0)²) / e), and no less than answers a multiplier of 0
    x = √(w·(w + h)) − c·mu/nu while debt < limit, and total_max otherwise
    """
    value = account.value
    if not account.debt < account.limit:
        return value.silent_price
    used = max(ratio(account.debt, account.limit), -1.0)
    surcharge = used * (_SURCHARGE + _LATE_SURCHARGE * used) if used > 0 else used * _SURCHARGE
    charged = max(value.value * math.exp(surcharge / value.elasticity), least_value(value))
    return shifted_price(charged, value.own.next) - value.offset


def _learn(links: list[Link], accounts: list[Account]) -> None:
    """From the batch that has just ended."""
    for at, account in enumerate(accounts):
        batch, sent, could_send = account.batch, False, False
        for column in range(BATCH_SLOTS):
            if batch.interference[column]:
                sent = True
                break
            could_send |= power_at(links[at], batch.price[column], batch.own[column]) > 0
        account.busy = sent or (account.busy and not could_send)
        account.price = _mean_wanted(batch) - account.value.offset
    fit(accounts, links[0].total_min, links[0].total_max)
    for account in accounts:
        account.value.allowed = (account.price + account.value.offset) / _mean_wanted(account.batch)
        learn(account.value, account.batch, account.unit)


def _mean_wanted(batch: Batch) -> float:
    total = 0.0
    for wanted in batch.wanted:
        total += wanted
    return total / BATCH_SLOTS


def _plan(links: list[Link], accounts: list[Account], heard: Vector) -> None:
    """Once a batch. A shortfall from total_min goes to the links that lose least by it."""
    total = 0.0
    for at, account in enumerate(accounts):
        link, value = links[at].at, account.value
        held = renew(account.grant, heard[_SHARE, link], heard[_LEASE, link], heard[_STAMP, link])
        margin = heard[_MARGIN, link]
        _set_budget(account, held if value.own.slots >= _LISTEN_SLOTS else 0.0, margin)
        account.give = ratio(shifted_price(value.value, long_mean(value.own)), account.aim * margin)
        total += account.give
    for account in accounts:
        account.give = account.give / total if total > 0 else 1 / len(accounts)


def _set_budget(account: Account, fraction: float, margin: float) -> None:
    """With the fraction f of the margin γ that the grant allows:

    budget = f·γ,  limit = max(140·γ·√f, 25·f·(interference of one transmission))
    bid = f·worth^1.5, or 0 without traffic
    """
    account.budget = fraction * margin
    # An idle link goes on planning for its old budget, which it will ask for again.
    if fraction > 0 and (account.busy or account.aim == 0):
        account.aim = fraction
    aim(account.value, account.aim, margin)
    by_bursts = _LIMIT_BURSTS * fraction * burst(account.value)
    account.limit = max(_LIMIT_SLOTS * margin * math.sqrt(fraction), by_bursts)
    most = account.limit + _MOST_DEBT_SLOTS * account.budget
    account.debt = min(max(account.debt, -account.limit), most)
    bid = account.aim * worth(account.value) ** BID_ELASTICITY
    account.bid = shortened(bid) if account.busy else 0.0
