"""The machines against the central solver, over links that lose messages."""

from pathlib import Path

import numpy as np
import pytest

from cellprice import saddle
from cellprice.building.kinds import build_machine
from cellprice.building.problems import load_problem, load_problem_plan
from cellprice.errors import InputError
from cellprice.machine import Arrival
from cellprice.saddle.machine import METHODS
from cellprice.saddle.optimum import Expectation

EXAMPLE = Path(__file__).parents[2] / "examples" / "shared_budget.py"


@pytest.mark.slow
@pytest.mark.parametrize(("source", "method"), [("field", "assp"), (EXAMPLE, "sync")])
def test_reaches_the_optimum_despite_loss_and_a_restart(source, method):
    plan, slots = load_problem_plan(source, method=method), 4000
    machines = {each.name: build_machine(plan, each.name) for each in plan.stations}
    victim, generator, path = plan.stations[1].name, np.random.default_rng(0), []
    for slot in range(slots):
        if slot == 500:
            saved = machines[victim].state()
        if slot == 600:
            machines[victim] = build_machine(plan, victim)
            machines[victim].restore(saved)
        for link in plan.links:
            for sender, receiver in ((link.dialer, link.listener), (link.listener, link.dialer)):
                if generator.random() > 0.2:
                    machines[receiver].receive(
                        link.name, Arrival(machines[sender].message(link.name), 1, None)
                    )
        for machine in machines.values():
            machine.step(slot)
        path.append(np.concatenate([each.sample()["decision"] for each in machines.values()]))
    optimum = Expectation(load_problem(plan.spec)).optimum()
    assert np.mean(path[slots // 2 :], axis=0) == pytest.approx(optimum, abs=0.1)


@pytest.mark.parametrize(
    ("gradient", "cause"),
    [
        (lambda x, _: x, "changes at"),
        (lambda x, _: [1, 2], "shape"),
        (lambda x, _: x * np.nan, "not finite"),
    ],
)
def test_a_bad_gradient_names_its_agent(gradient, cause):
    loss = saddle.Loss(lambda x, _: x @ x, gradient)
    agents = [saddle.Agent(name, 1, saddle.Rows([[0]]), loss, saddle.Box(-1, 1)) for name in "ab"]
    with pytest.raises(InputError, match=f"agent 'a'.*{cause}"):
        saddle.check(saddle.Problem(agents, [saddle.proximity("a", "b", 1)]))


@pytest.mark.parametrize(("method", "given", "dual"), [("assp", None, 0.1), ("sync", 0.3, 0.3)])
def test_two_steps_by_hand(method, given, dual):
    loss = saddle.Loss(lambda x, seen: (x - seen) @ (x - seen) / 2, lambda x, seen: x - seen)
    agents = [saddle.Agent(name, 1, saddle.Rows([[2]]), loss, saddle.Box(0, 9)) for name in "ab"]
    problem = saddle.Problem(
        agents, saddle.budget("ab", high=1), step=0.1, regularizer=2, multiplier_step=given
    )
    machine = METHODS[method](problem, "a", {"link": "b"}, 1)
    body = {"decision": [4.0], "observation": [2.0], "phase": [9.0], "pull": [0.5]}
    machine.receive("link", Arrival(body, 1, None))
    slots = 1 if method == "assp" else 2
    for slot in range(slots):
        machine.step(slot)
    x, multiplier = -0.1 * (0 - 2 + 0.5), dual * (0 + 4 - 1)
    assert machine.decisions() == pytest.approx([x, multiplier])
    for slot in range(slots, 2 * slots):
        machine.step(slot)
    assert machine.message("link")["pull"] == pytest.approx([multiplier])
    assert machine.decisions() == pytest.approx(
        [x - 0.1 * (x - 2 + 0.5 + multiplier), (1 - dual**2 * 2) * multiplier + dual * (x + 4 - 1)]
    )


@pytest.mark.parametrize(("method", "steps"), [("assp", 10), ("sync", 0)])
def test_only_sync_waits_for_a_silent_neighbour(method, steps):
    machine = build_machine(load_problem_plan("field", method=method), "n1")
    for slot in range(10):
        machine.step(slot)
    assert machine.sample()["steps"] == [steps]


def test_a_restored_agent_draws_the_same_observations():
    plan = load_problem_plan(EXAMPLE)
    first, second = (build_machine(plan, "east") for _ in range(2))
    first.step(0)
    second.restore(first.state())
    for slot in (1, 2):
        first.step(slot)
        second.step(slot)
    np.testing.assert_equal(first.state(), second.state())
