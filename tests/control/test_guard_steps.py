"""Single steps of guard's parts, against arithmetic worked out here."""

import math

import numpy as np
import pytest

from cellprice.control.base import CellSlot, MacroSlot, Settings
from cellprice.control.guard.cell import GuardCell
from cellprice.control.guard.forecast import Forecast
from cellprice.control.guard.grants import Grant, Ledger
from cellprice.control.guard.limits import fit
from cellprice.control.guard.market import Market
from cellprice.control.guard.value import Value
from cellprice.radio.tariff import Tariff
from networks import build

ONE, BOTH = np.ones(1), np.ones(2, dtype=bool)


def tariff_of(*widths):
    """Cells with so many links, to the first users; c·mu/nu is 0.1."""
    cells = {f"s{at}": (1, 1, [(u, 1, 1) for u in range(each)]) for at, each in enumerate(widths)}
    return Tariff.of(build([0.0] * max(widths), cells, total_min=1.0, total_max=12.0))


def changed(part, **values):
    part.restore(part.state() | {key: np.array(value) for key, value in values.items()})
    return part


def grant(share, lease, stamp):
    return {"share": share * ONE, "lease": lease * ONE, "stamp": stamp * ONE, "margin": 2 * ONE}


@pytest.mark.parametrize(
    ("wanted", "allowed"),
    [
        ([1, 2, 3], [1, 2, 3]),
        ([1, 12, 6], [1, 4 + 3 * 8 / 10, 4 + 3 * 2 / 10]),
        ([-1, 0.1, 0.1], [0.4, 0.3, 0.3]),
    ],
)
def test_limits_cut_only_the_dear_links_and_raise_by_give(wanted, allowed):
    give = np.array([0.5, 0.25, 0.25])
    assert fit(tariff_of(3), np.array(wanted, dtype=float), give) == pytest.approx(allowed)


def test_a_forecast_tells_still_means_from_drift_and_slow_fades():
    forecast, random, drifts = Forecast(3), np.random.default_rng(1), []
    for slot in range(3000):
        still, moving = random.exponential(size=2)
        gains = [still, moving * 10 ** math.sin(slot / 100), 1.1 + math.sin(slot / 20)]
        forecast.learn(np.array(gains))
        if slot % 10 == 9:
            forecast.choose()
            drifts.append(forecast.drifts())
    assert np.mean(drifts[50:], axis=0) == pytest.approx([0, 1, 0], abs=0.25)
    assert forecast.next[2] == pytest.approx(gains[2])
    assert forecast.mean()[0] == pytest.approx(math.pi / 4, rel=0.15)


def test_a_value_follows_the_excess_over_its_budget():
    value = Value(tariff_of(1), 12 * ONE)
    changed(value, budget=[0.25], pace=[0.1], **{"own.next": [3.0]})
    assert value.follow(3 * ONE, 4 * ONE) == pytest.approx(math.sqrt(1 * (1 + 3)))
    assert value.value == pytest.approx(math.exp(0.1 * (3 * (1 / 2 - 1 / 4) - 0.25)))


def test_a_new_budget_moves_the_value_at_once():
    value = Value(tariff_of(1), 12 * ONE)
    value.follow(3 * ONE, 4 * ONE)
    changed(value, budget=[1.0], elasticity=[2.0]).aim(0.25 * ONE, 2 * ONE)
    slope = (1 + 4) / (1 + 4 / 2)
    assert value.value == pytest.approx(2 ** (slope / 2))
    assert value.state()["pace"] == pytest.approx(slope / (3 * 65 * 2 * 0.5))


@pytest.mark.parametrize(
    ("debt", "surcharge"), [(4.5, 0.5 / 4 + 3 * 0.5**2), (-20.0, -1 / 4), (9.5, None)]
)
def test_debt_raises_the_price_and_at_the_limit_silences(debt, surcharge):
    cell = GuardCell(tariff_of(1), Settings())
    learnt = {"value.value": [2.0], "value.elasticity": [2.0]}
    changed(cell, budget=[1.0], debt=[debt], limit=[10.0], **learnt)
    price = cell.step(CellSlot(ONE, 3 * ONE, 4 * ONE, 1.5 * ONE, ONE, grant(0, 0, 0)))
    if surcharge is None:
        assert price == 12
    else:
        charged = 2 * math.exp(surcharge / 2)
        assert price == pytest.approx(math.sqrt(charged * (charged + 4)) - 0.1)


def test_a_lease_falls_back_to_the_share_when_messages_stop():
    held = Grant(1)
    assert [held.renew(grant(0.3, 0.5, 7)).item() for _ in range(28)] == [0.5] * 26 + [0.3] * 2
    assert held.renew(grant(0.0, 0.0, 0)) == 0.3
    assert held.renew(grant(0.3, 0.4, 8)) == 0.4


def test_a_grant_from_before_a_restart_is_not_used():
    held = Grant(1)
    held.renew(grant(0.5, 0.5, 7))
    held.drop(grant(0.6, 0.6, 8))
    assert held.renew(grant(0.6, 0.6, 8)) == 0
    assert held.renew(grant(0.2, 0.2, 9)) == 0.2


def test_a_share_is_handed_on_only_when_its_cut_is_confirmed():
    ledger, first = Ledger(tariff_of(1, 1)), np.array([True, False])

    def granted(wanted, stamp):
        ledger.grant(np.array(wanted), ONE, BOTH, np.full(2, stamp))
        return ledger.granted.tolist()

    assert granted([0.5, 0.5], 1) == [0.5, 0.5]
    assert granted([0.25, 0.75], 2) == [0.25, 0.5]
    ledger.confirm(first, np.array([0.5, 0.0]), np.full(2, 1))
    assert granted([0.125, 0.875], 3) == [0.125, 0.5]
    ledger.confirm(first, np.array([0.25, 0.0]), np.full(2, 2))
    assert granted([0.125, 0.875], 4) == [0.125, 0.75]
    # The raise to 0.75 is still on its way, so taking it back frees nothing yet.
    assert granted([0.5, 0.5], 5) == [0.25, 0.5]


def test_bids_set_the_weights_and_the_multiplier():
    market = changed(Market(tariff_of(1, 1)), weight=[0.5] * 2, recent=[0.5] * 2, usual=[0.5] * 2)
    received = {"bid": np.array([6.0, 2.0]), "lease": np.full(2, 0.5)}
    slot = MacroSlot(0.9 * ONE, ONE, ONE, np.ones(2), BOTH, BOTH, np.ones(2), received)
    weight, multiplier = market.clear(slot, np.full(2, 500.0))
    assert multiplier == pytest.approx(8 ** (2 / 3) - 0.1)
    moved = 0.25 * (10 / (20 + 0.15 * 500) + 10 / (20 + 500 + 5)) / 2
    assert weight == pytest.approx([0.505 + moved, 0.505 - moved])
