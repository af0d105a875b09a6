"""What holds whatever the method."""

import io
import math
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from cellprice.control.base import Settings
from cellprice.control.methods import METHODS
from cellprice.errors import RefusedMessageError
from cellprice.experiments.simulation.ensemble import simulate
from cellprice.machine import Arrival
from cellprice.radio.network import GainTrace
from cellprice.station.journal import pack_state, unpack_state
from networks import paper, random_network, uneven
from pricing_rig import Rig

every_method = pytest.mark.parametrize("method", METHODS)
TRACE = GainTrace(np.array([0.0, 0.1]), np.array([1.0, 9.0]), period_s=0.3)


def patchy(cell, slot):
    return (slot + ord(cell[-1])) % 7 < 2


@pytest.mark.slow
@every_method
def test_hosting_changes_no_bit(method):
    network = random_network(3, cells=7, users=3)
    network = replace(network, total_min=1.5, total_max=2.0, own_traces={2: TRACE})
    cells = list(network.cells)
    results = []
    for hosts in (None, [cells], [cells[::-2], cells[1::2]]):
        rig = Rig(network, method, hosts).run(200, patchy)
        rig.apply({"type": "leave", "cell": "c2"})
        results.append(rig.run(200, patchy).decisions())
    assert results[0] == results[1] == results[2]


@every_method
def test_restored_machines_go_on_bit_for_bit(method):
    first = Rig(uneven(), method).run(100, patchy)
    first.apply({"type": "margin", "margin_db": -1.0})
    first.apply({"type": "gain", "cell": "b", "cross_gain": 5.0})
    first.apply({"type": "leave", "cell": "c"})
    first.run(55, patchy)
    second = Rig(uneven(), method)
    second.slot = first.slot
    second.restart_macro(unpack_state(pack_state(first.macro.state())))
    for index, host in enumerate(first.hosts):
        second.restart_host(index, unpack_state(pack_state(host.state())))
    assert not second.hosts[0].sample()["interference_total"].any()

    # The same messages go to both, as in a replay.
    for slot in range(first.slot, first.slot + 200):
        if slot == 200:
            for rig in (first, second):
                rig.apply({"type": "gain", "cell": "a", "own_gain": 2.0})
        for index, cell in enumerate(first.network.cells):
            up, down = first.hosts[index].message(cell), first.macro.message(cell)
            for rig in (first, second):
                rig.macro.receive(cell, Arrival(up, 1, 2))
                rig.hosts[index].receive(cell, Arrival(down, 1, 2))
                rig.hosts[index].step(slot)
        for rig in (first, second):
            rig.macro.step(slot)
        assert first.decisions() == second.decisions()


@every_method
def test_the_ensemble_runs_the_same_updates(method):
    run = simulate(paper(), Settings(method), slots=301, seeds=[7, 1], sample_slots=100)
    assert run.prices[-1, 1].tolist() == list(Rig(paper(), method).run(300).prices().values())


@every_method
@pytest.mark.parametrize("bad", [math.nan, math.inf, -1.0, 1e200, None, "missing", "extra"])
def test_a_bad_message_is_refused_and_changes_nothing(method, bad):
    rig = Rig(paper(), method).run(30)
    for sender, receiver in ((rig.hosts[1], rig.macro), (rig.macro, rig.hosts[1])):
        before = pack_state(receiver.state())
        for field in sender.message("s2"):
            body = sender.message("s2")
            if bad == "missing":
                del body[field]
            elif bad == "extra":
                body["other"] = body[field]
            else:
                body[field][1:] = [] if bad is None else [bad]
            with pytest.raises(RefusedMessageError):
                receiver.receive("s2", Arrival(body, 2, 1))
        with pytest.raises(RefusedMessageError, match="no cell 's9'"):
            receiver.receive("s9", Arrival(sender.message("s2"), 2, 1))
        np.testing.assert_equal(receiver.state(), unpack_state(before))


def test_a_running_total_cannot_fall():
    rig = Rig(paper(), "assp").run(30)
    body = rig.hosts[0].message("s1") | {"slots": [31.0], "interference": [0.0]}
    with pytest.raises(RefusedMessageError, match="cannot fall"):
        rig.macro.receive("s1", Arrival(body, 1, 1))


def test_a_cell_that_left_is_silent_and_keeps_its_price():
    rig = Rig(paper(), "assp").run(100)
    rig.apply({"type": "leave", "cell": "s1"})
    before = rig.hosts[0].sample()
    np.testing.assert_equal(rig.run(100).hosts[0].sample(), before)


def test_samples_leave_out_the_means_that_the_plan_already_has():
    rig = Rig(replace(paper(), own_traces={0: TRACE}), "assp")
    assert rig.hosts[0].columns == Rig(paper(), "assp").hosts[0].columns


def test_a_checkpoint_written_under_an_older_numpy_holds_only_its_state():
    with zipfile.ZipFile(stored := io.BytesIO(pack_state({"price": np.ones(2)})), "a") as archive:
        np.save(flag := io.BytesIO(), False)
        archive.writestr("allow_pickle.npy", flag.getvalue())
    assert list(unpack_state(stored.getvalue())) == ["price"]
    with pytest.raises(ValueError, match="price is not an array of numbers"):
        pack_state({"price": np.array([None])})
