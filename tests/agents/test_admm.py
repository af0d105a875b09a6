"""``admm`` on random problems against CVXPY, and as a machine."""

import itertools

import numpy as np
import pytest

from agents.random_problems import CONSTRAINTS, LOSSES, SETS, random_case
from agents.simulated_links import HARSH, build, settles
from cellprice import saddle
from cellprice.errors import InputError, RefusedMessageError
from cellprice.machine import Arrival
from cellprice.saddle.admm.cuts import Cuts
from cellprice.saddle.admm.limits import check_solvable
from cellprice.station.journal import pack_state, unpack_state

KINDS = [
    {key: kind}
    for key, kinds in {"loss": LOSSES, "feasible": SETS, "constraint": CONSTRAINTS}.items()
    for kind in kinds
]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS, 500)), ids=str)
def test_every_kind_settles_within_a_percent(seed, kind):
    case = random_case(seed, scale=100 if seed % 2 else 0.01, **kind)
    check_solvable(case.problem)
    assert settles(case.problem, case.error, 3000)


@pytest.mark.slow
def test_settles_with_a_slow_agent_delay_loss_and_a_restart():
    case = random_case(600, loss="least squares", constraint="proximity")
    assert settles(case.problem, case.error, 12000, held=1000, **HARSH)


@pytest.mark.parametrize("rows", [16, 160])
def test_every_row_of_a_table_counts_whatever_its_length(rows):
    gains = np.random.default_rng(rows).uniform(0.5, 1.5, (2, rows))
    loss = saddle.Loss(lambda x, _: (x[0] - 3) ** 2 / 2, lambda x, _: x - 3)
    agents = [
        saddle.Agent(name, 1, saddle.Rows(np.tile(own[:, None], 8)), loss, saddle.Box(0, 9))
        for name, own in zip("ab", gains, strict=True)
    ]
    use = saddle.Constraint(
        "use",
        "ab",
        lambda x, seen: seen[0][0] * x[0][0] + seen[1][0] * x[1][0] - 2,
        lambda _, seen: [seen[0][:1], seen[1][:1]],
    )
    means = gains.mean(axis=1)
    best = 3 - means * (3 * means.sum() - 2) / (means @ means)

    def error(x):
        return abs(np.ravel(x) / best - 1).max()

    assert settles(saddle.Problem(agents, [use]), error, 3000, held=400, report_slots=5)


def test_the_owner_of_many_constraints_takes_them_in_turn():
    targets = np.random.default_rng(0).uniform(1, 3, 20)
    agents = [
        saddle.Agent(f"a{at}", 1, saddle.Rows([[1, goal]]), saddle.least_squares(), saddle.Ball(9))
        for at, goal in enumerate(targets)
    ]
    problem = saddle.Problem(agents, [saddle.proximity("a0", a.name, 0) for a in agents[1:]])
    machines = {each.name: build(problem, each.name) for each in agents}
    exchange(problem, machines, range(2))
    answered = [machines["a0"].message(each.name)["answers"][0] > 0 for each in agents[1:]]
    assert 0 < sum(answered) < 10
    assert settles(problem, lambda x: abs(np.ravel(x) / targets.mean() - 1).max(), 400, held=20)


def test_a_projection_by_hand():
    cuts = Cuts(2)
    cuts.add(np.array([[1.0, 1.0, -1.0], [-1.0, 0.0, 0.0], [2.0, 2.0, -2.0], [0.0, 1.0, -9.0]]))
    # With the metric diag(1/4, 1), y₀ + y₁ ≤ 1 alone would lead to (−1.4, 2.4).
    point, price = cuts.project(np.array([1.0, 3.0]), np.diag([2.0, 1.0]))
    assert point == pytest.approx([0, 1], abs=1e-6)
    assert price == pytest.approx([1 / 4, 2], abs=1e-6)


def exchange(problem, machines, slots):
    for slot in slots:
        for name, machine in machines.items():
            for peer in problem.neighbours(name):
                machine.receive(peer, Arrival(machines[peer].message(name), 1, None))
            machine.step(slot)


@pytest.fixture
def running():
    problem = random_case(7, constraint="random distance", size=3).problem
    machines = {each.name: build(problem, each.name) for each in problem.agents}
    exchange(problem, machines, range(6))
    return problem, machines


def test_a_checkpoint_continues_bit_for_bit(running):
    problem, machines = running
    restored = {name: build(problem, name) for name in machines}
    for name, machine in machines.items():
        restored[name].restore(unpack_state(pack_state(machine.state())))
    for each in (machines, restored):
        exchange(problem, each, range(6, 20))
    for name, machine in machines.items():
        np.testing.assert_equal(restored[name].state(), machine.state())


def test_a_repeated_message_changes_nothing(running):
    _, machines = running
    arrival = Arrival(machines["a1"].message("a0"), 1, None)
    machines["a0"].receive("a1", arrival)
    before = machines["a0"].state()
    machines["a0"].receive("a1", arrival)
    np.testing.assert_equal(machines["a0"].state(), before)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda body: body | {"proposals": body["proposals"][1:]},
        lambda body: body | {"proposals": [1e300, *body["proposals"][1:]]},
        lambda body: body | {"observations": body["observations"][:-1]},
        lambda body: body | {"observations": []},
        lambda body: body | {"pull": [1.0]},
        lambda _: {},
    ],
)
def test_a_bad_message_changes_nothing(running, spoil):
    _, machines = running
    before = machines["a0"].state()
    with pytest.raises(RefusedMessageError):
        machines["a0"].receive("a1", Arrival(spoil(machines["a1"].message("a0")), 1, None))
    np.testing.assert_equal(machines["a0"].state(), before)


def pair(loss, sampler):
    agents = [saddle.Agent(name, 1, sampler, loss, saddle.Box(0, 9)) for name in "ab"]
    return saddle.Problem(agents, saddle.budget("ab", high=1))


def test_an_agent_that_hears_nobody_goes_to_its_own_optimum():
    machine = build(pair(saddle.least_squares(), saddle.Rows([[1, 2], [1, 4]])), "b")
    for slot in range(30):
        machine.step(slot)
    assert machine.sample()["decision"] == pytest.approx([3])


def test_an_observation_that_fails_during_a_run_names_its_agent():
    draws = itertools.count()
    machine = build(pair(saddle.least_squares(), lambda _: [1, [2, np.nan][next(draws) > 20]]), "b")
    with pytest.raises(InputError, match="agent 'b': an observation is not finite"):
        machine.step(0)
