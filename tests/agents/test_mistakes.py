"""A user's mistakes, and what they are told."""

import dataclasses
import math

import numpy as np
import pytest

from cellprice import saddle
from cellprice.building.problems import load_problem, load_problem_plan
from cellprice.cli.agents import command
from cellprice.errors import InputError, RefusedMessageError
from cellprice.machine import Arrival
from cellprice.saddle.machine import AgentMachine

SQUARE = saddle.Loss(lambda x, _: x @ x, lambda x, _: 2 * x)
GOOD = saddle.Agent("a", 1, saddle.Rows([[0]]), SQUARE, saddle.Box(0, 1))
NEAR = saddle.proximity("a", "b", 1)


def pair(constraint=NEAR, options=None, **changes):
    """Two agents, with ``changes`` made to the second."""
    agents = [GOOD, dataclasses.replace(GOOD, name="b", **changes)]
    return saddle.Problem(agents, [constraint], **(options or {}))


def gap(gradient):
    return saddle.Constraint("gap", ["b", "a"], lambda x, _: x[0][0] - x[1][0], gradient)


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (lambda: pair(size=0), "agent 'b': size"),
        (lambda: pair(size=2), "agent 'a': constraint 'a near b': its gradient has shape"),
        (lambda: pair(sampler=lambda: 1), "agent 'b': its sampler: TypeError"),
        (lambda: pair(sampler=lambda _: math.nan), "agent 'b': an observation is not finite"),
        (lambda: pair(sampler=lambda _: np.eye(2)), "agent 'b': an observation has shape"),
        (lambda: pair(feasible=saddle.Box([0, 0], 1)), "agent 'b': the projection has shape"),
        (lambda: pair(feasible=saddle.Simplex(2)), "agent 'b': its set: 1 entries of 2"),
        (lambda: pair(loss=saddle.least_squares()), "agent 'b': the loss: ValueError"),
        (lambda: pair(loss=saddle.Loss(lambda x, _: x, SQUARE.gradient)), "'b'.*one number"),
        (lambda: pair(gap(lambda *_: [[1]])), "agent 'b': constraint 'gap'.*list 2 vectors"),
        (lambda: pair(gap(lambda *_: [[1], [1]])), "'gap'.*for 'a' is 1, but .* at -1"),
        (lambda: pair(saddle.relative_entropy("a", "b", 1)), "agent 'a'.*not finite"),
        (lambda: pair(saddle.proximity("a", "z", 1)), "unknown agent 'z'"),
        (lambda: pair(saddle.proximity("a", "a", 1)), "once each"),
        (lambda: pair(saddle.proximity("a", "b", -1)), "agent 'a'.*tolerance"),
        (lambda: pair(saddle.budget("ab", high=1)), r"\*budget"),
        (lambda: saddle.budget("ab"), "needs low, high"),
        (lambda: pair(options={"step": 0}), "step > 0"),
        (lambda: pair(options={"truth": {"a": 1}}), "agent 'b': its truth"),
    ],
)
def test_a_mistake_is_named(make, told):
    with pytest.raises(InputError, match=told):
        saddle.check(make())


@pytest.mark.parametrize(
    "loss",
    [
        saddle.Loss(lambda x, _: 1e12 + x @ x, SQUARE.gradient),
        saddle.Loss(lambda x, _: x[0] ** 2.5, lambda x, _: 2.5 * x**1.5),
        saddle.Loss(lambda x, _: abs(x[0]), lambda x, _: np.sign(x)),
    ],
    ids=["large value", "edge of its domain", "kink"],
)
def test_a_right_gradient_passes(loss):
    assert saddle.check(pair(loss=loss)) is None


def test_a_gradient_that_fails_during_a_run_names_its_agent():
    loss = saddle.Loss(SQUARE.value, lambda x, _: [-100.0 if x[0] < 0.5 else math.inf])
    machine = AgentMachine(pair(loss=loss), "b", {"link": "a"}, 1)
    machine.step(0)
    with pytest.raises(InputError, match=r"agent 'b'.*not finite"):
        machine.step(1)


def test_a_message_of_the_wrong_shape_changes_nothing():
    machine = AgentMachine(pair(), "b", {"link": "a"}, 1)
    before = machine.state()
    body = machine.message("link") | {"decision": [0.5], "pull": [1.0, 2.0]}
    with pytest.raises(RefusedMessageError):
        machine.receive("link", Arrival(body, 1, None))
    np.testing.assert_equal(machine.state(), before)


@pytest.mark.parametrize(
    ("text", "told"),
    [("x = 1\n1 / 0", "line 2: ZeroDivisionError"), ("x = (", "line 1"), ("", "set `problem`")],
)
def test_a_broken_file_is_placed(tmp_path, text, told):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=f"mine.py.*{told}"):
        load_problem_plan(tmp_path / "mine.py")


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"overrides": ["step=1"]}, "step: no such setting"),
        ({"overrides": ["report_every=7ms"]}, "report_every: must be a whole number of slots"),
        ({"method": "robust"}, "'assp', 'sync' or 'admm'"),
        ({"faults": [{"type": "kill", "cells": ["n9"]}]}, "n9"),
        ({"faults": [{"type": "loss"}]}, "fault 'loss': a loss fault needs probability"),
    ],
)
def test_a_bad_option_is_named(options, told):
    with pytest.raises(InputError, match=told):
        load_problem_plan("field", **options)


def test_the_usual_report_interval_is_fitted_to_the_slot():
    assert load_problem_plan("field", overrides=["slot=2ms"]).report_every_s == 0.024


def test_observations_are_found_beside_the_problem_and_must_not_change(tmp_path):
    (tmp_path / "seen.csv").write_text("y,z\n3,1\n")
    (tmp_path / "mine.py").write_text(
        "from cellprice.saddle import *\n"
        "from cellprice.scenario.observations import read_observations\n"
        "rows = read_observations('seen.csv', ['z', 'y'])\n"
        "agents = [Agent(name, 1, rows, least_squares(), Ball(5)) for name in 'ab']\n"
        "problem = Problem(agents, [proximity('a', 'b', 1)])\n"
    )
    spec = load_problem_plan(tmp_path / "mine.py").spec
    assert load_problem(spec).agents[0].sampler.rows.tolist() == [[1, 3]]
    (tmp_path / "seen.csv").write_text("y,z\n4,1\n")
    with pytest.raises(InputError, match=r"seen\.csv has changed"):
        load_problem(spec)


def test_an_impossible_constraint_is_refused_before_the_run(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from cellprice.saddle import *\n"
        "agents = [Agent(name, 1, Rows([[1, 1]]), least_squares(), Box(0, 1)) for name in 'ab']\n"
        "problem = Problem(agents, budget('ab', low=3))\n"
    )
    with pytest.raises(InputError, match="at least 3' of agent 'a' be met"):
        command(str(tmp_path / "mine.py"), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
