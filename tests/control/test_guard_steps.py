"""Single steps of guard's parts, against arithmetic worked out here."""

import math

import numpy as np
import pytest

from cellprice.control.base import CellSlot, MacroSlot, Settings
from cellprice.control.guard import forecast, grants, value
from cellprice.control.guard.cell import GuardCell
from cellprice.control.guard.limits import Offer, fit, shortened
from cellprice.control.guard.macro import GuardMacro
from cellprice.control.guard.market import Bidder, clear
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
    offers = list(map(Offer, wanted, [0.5, 0.25, 0.25]))
    fit(offers, 1.0, 12.0)
    assert [each.price for each in offers] == pytest.approx(allowed)


def test_bids_and_grants_are_rounded_down_to_13_bits():
    values = np.random.default_rng(1).lognormal(0, 50, 200)
    masked = (values.view(np.uint64) >> np.uint64(40) << np.uint64(40)).view(float)
    assert [shortened(each) for each in [0.0, *values.tolist()]] == [0, *masked]


def test_a_forecast_tells_still_means_from_drift_and_slow_fades():
    forecasts = [forecast.Forecast() for _ in range(3)]
    random, drifts = np.random.default_rng(1), []
    for slot in range(3000):
        still, moving = random.exponential(size=2)
        gains = [still, moving * 10 ** math.sin(slot / 100), 1.1 + math.sin(slot / 20)]
        for each, gain in zip(forecasts, gains, strict=True):
            forecast.observe(each, gain)
            if slot % 10 == 9:
                forecast.choose_memory(each)
        if slot % 10 == 9:
            drifts.append(list(map(forecast.drifts, forecasts)))
    assert np.mean(drifts[50:], axis=0) == pytest.approx([0, 1, 0], abs=0.25)
    assert forecasts[2].next == pytest.approx(gains[2])
    assert forecast.long_mean(forecasts[0]) == pytest.approx(math.pi / 4, rel=0.15)


def test_a_value_follows_the_excess_over_its_budget():
    link = value.Value(0.1, 12.0, budget=0.25, pace=0.1, own=forecast.Forecast(next=3.0))
    assert value.follow(link, 3.0, 4.0) == pytest.approx(math.sqrt(1 * (1 + 3)))
    assert link.value == pytest.approx(math.exp(0.1 * (3 * (1 / 2 - 1 / 4) - 0.25)))


def test_a_new_budget_moves_the_value_at_once():
    link = value.Value(0.1, 12.0, budget=1.0, elasticity=2.0)
    value.follow(link, 3.0, 4.0)
    value.aim(link, 0.25, 2.0)
    slope = (1 + 4) / (1 + 4 / 2)
    assert link.value == pytest.approx(2 ** (slope / 2))
    assert link.pace == pytest.approx(slope / (3 * 65 * 2 * 0.5))


@pytest.mark.parametrize(
    ("debt", "surcharge"),
    [(4.5, 0.5 / 4 + 0.5**2), (-10.5, -0.5 / 4 - 0.4 * 0.5**2), (-30.0, -0.65), (9.5, None)],
)
def test_debt_raises_the_price_and_at_the_limit_silences(debt, surcharge):
    cell = GuardCell(tariff_of(1), Settings())
    learnt = {"value.value": [2.0], "value.elasticity": [2.0]}
    changed(cell, budget=[1.0], debt=[debt], limit=[10.0], credit=[20.0], **learnt)
    price = cell.step(CellSlot(ONE, 3 * ONE, 4 * ONE, 1.5 * ONE, ONE, grant(0, 0, 0)))
    if surcharge is None:
        assert price == 12
    else:
        charged = 2 * math.exp(surcharge / 2)
        assert price == pytest.approx(math.sqrt(charged * (charged + 4)) - 0.1)


def test_a_lease_falls_back_to_the_share_when_messages_stop():
    held = grants.Grant()
    assert [grants.renew(held, 0.3, 0.5, 7) for _ in range(28)] == [0.5] * 26 + [0.3] * 2
    assert grants.renew(held, 0.0, 0.0, 0) == 0.3
    assert grants.renew(held, 0.3, 0.4, 8) == 0.4


def test_a_grant_from_before_a_restart_is_not_used():
    held = grants.Grant()
    grants.renew(held, 0.5, 0.5, 7)
    grants.drop(held, 8)
    assert grants.renew(held, 0.6, 0.6, 8) == 0
    assert grants.renew(held, 0.2, 0.2, 9) == 0.2


def test_a_share_is_handed_on_only_when_its_cut_is_confirmed():
    ledgers = [grants.Ledger(), grants.Ledger()]

    def granted(wanted, stamp):
        grants.grant(ledgers, [grants.Request(each, True, stamp) for each in wanted], 1.0)
        return [each.granted for each in ledgers]

    assert granted([0.5, 0.5], 1) == [0.5, 0.5]
    assert granted([0.25, 0.75], 2) == [0.25, 0.5]
    grants.confirm(ledgers[0], 0.5, 1)
    assert granted([0.125, 0.875], 3) == [0.125, 0.5]
    grants.confirm(ledgers[0], 0.25, 2)
    assert granted([0.125, 0.875], 4) == [0.125, 0.75]
    # The raise to 0.75 is still on its way, so taking it back frees nothing yet.
    assert granted([0.5, 0.5], 5) == [0.25, 0.5]


def test_bids_set_the_weights_and_the_multiplier():
    alike = {"offset": 0.1, "active": True, "holds_lease": True, "round_trip": 500.0}
    links = [Bidder(bid=bid, weight=0.5, recent=0.5, usual=0.5, **alike) for bid in (6.0, 2.0)]
    assert clear(links, 0.9) == pytest.approx(8 ** (2 / 3) - 0.1)
    moved = 0.25 * (10 / (20 + 0.15 * 500) + 10 / (20 + 500 + 5)) / 2
    assert [each.claim for each in links] == pytest.approx([0.505 + moved, 0.505 - moved])


def test_the_first_slot_grants_equal_shares():
    macro, nothing = GuardMacro(tariff_of(1, 1), Settings()), np.zeros(2)
    received = dict.fromkeys(("bid", "share", "lease", "stamp"), nothing)
    macro.step(MacroSlot(0 * ONE, 2 * ONE, ONE, nothing, BOTH, ~BOTH, nothing, received))
    assert [macro.share.tolist(), macro.margin.tolist()] == [[0.5, 0.5], [2, 2]]
