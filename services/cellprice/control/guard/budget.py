"""The rule of ``guard``'s cells, as scalar code: each link keeps to a budget, and bids."""

import math
from dataclasses import dataclass, field

from cellprice.control.guard.allowance import MOST_CREDIT, MOST_DEBT, floor, room, usable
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
from cellprice.control.rules import MULTIPLIER
from cellprice.machine import Vector
from cellprice.radio.slot import Link, power_at

BID_ELASTICITY = 1.5
"""A link bids as if its demand fell with this power of the multiplier. Another true power changes
how fast the shares settle, but not where."""
_LISTEN_SLOTS = 100
"""A new cell is silent for this long, while it learns its gains."""
_SURCHARGE = 0.25
"""On debt and, as a discount, on credit: it brings both back to zero."""
_LATE_SURCHARGE, _LATE_DISCOUNT = 1.0, 0.4
"""They steepen it near the limits: a high price earns more than silence, and a low one more than
credit that is lost."""
_FIRST_LATE_SURCHARGE = 3.0
_FIRST_LIMIT_SLOTS, _FIRST_LIMIT_BURSTS, _FIRST_MOST_DEBT_SLOTS = 140.0, 25.0, 1000
"""Those of rule 1, which stored runs need."""
_MARGIN, _SHARE, _LEASE, _STAMP = range(1, 5)
"""Their rows in what a cell has heard."""


@dataclass(slots=True)
class Account(Offer):
    """All that a cell keeps of one link."""

    unit: float = 0.0
    """W/nu"""
    first_rule: bool = False
    window: float = 0.0
    """In slots."""
    next_slot: int = 0
    bid: float = 0.0
    budget: float = 0.0
    debt: float = 0.0
    limit: float = 0.0
    credit: float = 0.0
    """The most that it may save up."""
    floor: float = 0.0
    """The lowest y."""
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
            account.budget = account.limit = 0.0
            account.debt = 0.0 if account.first_rule else max(account.debt, 0.0)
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
    """With the learnt value v and elasticity e, and the forecast h:

    w = v·exp(surcharge / e), and no less than answers a multiplier of 0
    x = max(√(w·(w + h)), floor) − c·mu/nu while debt < limit, and total_max otherwise
    """
    value = account.value
    if not account.debt < account.limit:
        return value.silent_price
    charged = value.value * math.exp(_surcharge(account) / value.elasticity)
    shifted = shifted_price(max(charged, least_value(value)), value.own.next)
    return max(shifted, account.floor) - value.offset


def _surcharge(account: Account) -> float:
    """z/4 + z² with z = debt / limit, or −z/4 − 0.4·z² with z = −debt / credit."""
    if account.debt > 0:
        used = account.debt / account.limit
        late = _FIRST_LATE_SURCHARGE if account.first_rule else _LATE_SURCHARGE
    else:
        used = max(
            ratio(account.debt, account.limit if account.first_rule else account.credit), -1.0
        )
        late = 0.0 if account.first_rule else -_LATE_DISCOUNT
    return used * (_SURCHARGE + late * used)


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
        account.bid = _bid(account, heard[MULTIPLIER, link])
        account.give = ratio(shifted_price(value.value, long_mean(value.own)), account.aim * margin)
        total += account.give
    for account in accounts:
        account.give = account.give / total if total > 0 else 1 / len(accounts)


def _set_budget(account: Account, fraction: float, margin: float) -> None:
    """The grant allows this fraction of the margin. Debt keeps its size in slots of the margin."""
    value = account.value
    account.budget = fraction * margin
    if value.budget > 0 and margin > 0 and not account.first_rule:
        account.debt *= account.aim * margin / value.budget
    # An idle link goes on planning for its old budget, which it will ask for again.
    if fraction > 0 and (account.busy or account.aim == 0):
        account.aim = fraction
    aim(value, account.aim, margin)
    if account.first_rule:
        by_bursts = _FIRST_LIMIT_BURSTS * fraction * burst(value)
        account.limit = limit = max(_FIRST_LIMIT_SLOTS * margin * math.sqrt(fraction), by_bursts)
        most = limit + _FIRST_MOST_DEBT_SLOTS * account.budget
        account.debt = min(max(account.debt, -limit), most)
    else:
        account.limit = room(value, account.window * account.budget, MOST_DEBT)
        account.credit = room(value, account.window * account.budget, MOST_CREDIT)
        account.floor = floor(value, account.aim, account.window * margin)
        account.debt = max(account.debt, -account.credit)


def _bid(account: Account, multiplier: float) -> float:
    """f·worth^1.5, but for no more than the floor lets it use, and 0 without traffic."""
    value = account.value
    bid = account.aim * worth(value) ** BID_ELASTICITY
    if account.floor > 0:
        most = account.aim * usable(value, account.floor)
        bid = min(bid, most * (multiplier + value.offset) ** BID_ELASTICITY)
    return shortened(bid) if account.busy else 0.0
