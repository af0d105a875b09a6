"""The simulator's packet loss is the proxy's model of TCP."""

import numpy as np
import pytest

from cellprice.experiments.simulation.links import Backhaul, Direction
from cellprice.faults.registry import make_fault

ONE = np.ones(1, dtype=bool)
SLOT_S = 0.01
LATENCY = {"type": "latency", "latency": "30ms"}


def ages(*faults, connections=1, slots=2000, seed=1):
    """At each slot, the age of the newest message that has gone up."""
    backhaul = Backhaul(faults=list(map(make_fault, (LATENCY, *faults))))
    up, down = (
        Direction(way, ["s1"], [seed], backhaul, SLOT_S) for way in ("upstream", "downstream")
    )
    up.face(down, connections)
    found, newest = [], 0
    for slot in range(slots):
        up.send(slot, ONE, np.zeros((1, 1)), np.zeros(1))
        newest = max([newest, *(each.sent for each in up.arrivals(slot))])
        down.send(slot, ONE, np.zeros((1, 1)), np.zeros(1))
        down.arrivals(slot)
        found.append(slot - newest)
    return np.array(found[3:])


def losing(probability, **keys):
    return {"type": "packet_loss", "probability": probability} | keys


def test_lost_packets_stall_where_lost_messages_do_not_and_spares_get_through():
    messages = ages({"type": "loss", "probability": 0.2})
    single, spares = (ages(losing(0.2), connections=most) for most in (1, 16))
    assert np.quantile(messages, 0.95) <= 5
    assert np.quantile(single, 0.95) > 100
    assert np.quantile(spares, 0.95) < 50


def test_a_seed_repeats():
    first, again, other = (ages(losing(0.1), slots=300, seed=seed).tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "outage",
    [
        losing(1.0, at="1s", duration="1.3s"),
        losing(1.0, at="1s", duration="1.3s", direction="down"),
        {
            "type": "trace",
            "series": {"times_ms": [0, 1e3, 2300, 1e6], "delays_ms": [0, None, 0, 0]},
        },
    ],
    ids=["data", "acknowledgements", "trace"],
)
def test_a_stall_outlasts_its_cause_by_the_back_off_and_then_ends(outage):
    found = ages(outage, slots=600)
    assert set(found[:95]) == set(found[-100:]) == {3}
    assert found.max() > 190
