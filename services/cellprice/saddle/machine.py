"""One agent's part in the saddle point method (Algorithm 1, in the form of Appendix 0).

A constraint's owner keeps its multiplier λ, and sends each neighbour its pull: Σ λ ∇h with
respect to that neighbour's decision. No agent needs anything from two links away.
"""

import json
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellprice.errors import InputError, RefusedMessageError
from cellprice.machine import Arrival, Body, Machine, State, Vector, check_keys
from cellprice.saddle.admm.machine import AdmmMachine
from cellprice.saddle.checks import checked
from cellprice.saddle.problem import Problem

_VECTORS = ("decision", "observation", "pull", "push")


@dataclass(slots=True)
class _View:
    """What an agent holds about itself or a neighbour. Arrays are replaced, never changed."""

    decision: Vector
    observation: Vector
    pull: Vector
    """From the neighbour's constraints, on the holder's decision."""
    push: Vector
    """From the holder's constraints, on this decision."""
    phase: int
    """Half steps made; -1 for a neighbour that has not been heard."""


class AgentMachine(Machine):
    """``assp``: a step every slot, with the newest that each neighbour has said.

    The update works entry by entry. If each constraint's value is a vector as long as the
    decisions, every entry is a run of its own, which is how Theorem 1 is measured.
    """

    def __init__(self, problem: Problem, name: str, peers: Mapping[str, str], seed: int) -> None:
        """``peers`` gives the neighbour on each link."""
        self._problem, self._name = problem, name
        self._generator = np.random.default_rng([seed, zlib.crc32(name.encode())])
        agents = {agent.name: agent for agent in problem.agents}
        self._agent = agents[name]
        views = {
            each: _View(
                agents[each].start(),
                agents[each].observe(self._generator),
                np.zeros(self._agent.size),
                np.zeros(agents[each].size),
                0 if each == name else -1,
            )
            for each in (name, *peers.values())
        }
        self._own, self._views = views[name], list(views.values())
        self._no_pushes = [view.push for view in self._views]
        self._peers = {link: views[peer] for link, peer in peers.items()}
        self._owned = [
            (each, [views[n] for n in each.agents], f"agent {name!r}: constraint {each.name!r}")
            for each in problem.constraints
            if each.agents[0] == name
        ]
        self._multipliers = [0.0] * len(self._owned)
        self._slacks = [0.0] * len(self._owned)

    @property
    def columns(self) -> dict[str, list[str]]:
        columns = {
            "decision": [f"{self._name}/{entry}" for entry in range(self._agent.size)],
            "steps": [self._name],
        }
        owned = [f"{self._name}/{index}" for index in range(len(self._owned))]
        return columns | ({"multiplier": owned} if owned else {})

    def step(self, slot: int) -> None:
        self._weigh()
        self._move()

    def decisions(self) -> Vector:
        return np.array(self._own.decision.tolist() + self._multipliers)

    def message(self, link: str) -> Body:
        return {
            "decision": self._own.decision.tolist(),
            "observation": self._own.observation.tolist(),
            "phase": [float(self._own.phase)],
            "pull": self._peers[link].push.tolist(),
        }

    def receive(self, link: str, arrival: Arrival) -> None:
        peer, body = self._peers[link], arrival.body
        sizes = {
            "decision": len(peer.decision),
            "observation": len(peer.observation),
            "phase": 1,
            "pull": len(peer.pull),
        }
        if {key: len(values) for key, values in body.items()} != sizes:
            raise RefusedMessageError(f"a message on {link} must hold lists of lengths {sizes}")
        peer.decision = np.array(body["decision"], dtype=float)
        peer.observation = np.array(body["observation"], dtype=float)
        peer.pull = np.array(body["pull"], dtype=float)
        peer.phase = int(body["phase"][0])

    def apply(self, change: Mapping[str, Any]) -> None:
        """Scenario events concern cells and users, never an agent."""

    def sample(self) -> dict[str, Vector]:
        fields = {
            "decision": self._own.decision.copy(),
            "steps": np.array([self._own.phase // 2], dtype=float),
        }
        return fields | ({"multiplier": np.array(self._multipliers)} if self._owned else {})

    def state(self) -> State:
        generator = json.dumps(self._generator.bit_generator.state).encode()
        return {
            "multipliers": np.array(self._multipliers),
            "slacks": np.array(self._slacks),
            "phases": np.array([view.phase for view in self._views], dtype=float),
            "generator": np.frombuffer(generator, np.uint8).copy(),
        } | {
            f"{key}{index}": getattr(view, key).copy()
            for index, view in enumerate(self._views)
            for key in _VECTORS
        }

    def restore(self, state: State) -> None:
        keys = self.state().keys()
        check_keys(f"agent {self._name!r}", state.keys() - keys, keys - state.keys())
        self._multipliers, self._slacks = state["multipliers"].tolist(), state["slacks"].tolist()
        self._generator.bit_generator.state = json.loads(state["generator"].tobytes())
        for index, view in enumerate(self._views):
            view.phase = int(state["phases"][index])
            for key in _VECTORS:
                setattr(view, key, state[f"{key}{index}"].copy())

    def _weigh(self) -> None:
        """Evaluate the constraints that it owns, once it has heard from all their agents."""
        for view, zeros in zip(self._views, self._no_pushes, strict=True):
            view.push = zeros
        for index, (constraint, views, what) in enumerate(self._owned):
            if any(view.phase < 0 for view in views):
                continue
            x = [view.decision for view in views]
            seen = [view.observation for view in views]
            self._slacks[index] = slack = np.float64(constraint.value(x, seen))
            if not math.isfinite(slack.sum() if slack.ndim else slack):
                raise InputError(f"{what}: its value is not finite")
            if np.count_nonzero(multiplier := self._multipliers[index]):
                for view, given in zip(views, constraint.gradient(x, seen), strict=True):
                    slope = checked(given, len(view.push), f"{what}: its gradient")
                    view.push = view.push + multiplier * slope
        self._own.phase += 1

    def _move(self) -> None:
        """x ← P[x − ε(∇f + Σ λ∇h)] and λ ← [(1 − ε²δ)λ + εh]₊; then observe again."""
        own, agent, step = self._own, self._agent, self._problem.step
        what = f"agent {self._name!r}"
        given = agent.loss.gradient(own.decision, own.observation)
        gradient = checked(given, agent.size, f"{what}: the loss: its gradient") + own.push
        for peer in self._peers.values():
            gradient += peer.pull
        moved = agent.feasible.project(own.decision - step * gradient)
        own.decision = checked(moved, agent.size, f"{what}: its decision")
        step = self._problem.multiplier_step or step
        kept = 1 - step**2 * self._problem.regularizer
        self._multipliers = [
            np.maximum(kept * multiplier + step * slack, 0.0)
            for multiplier, slack in zip(self._multipliers, self._slacks, strict=True)
        ]
        own.phase += 1
        drawn = agent.observe(self._generator)
        own.observation = checked(drawn, len(own.observation), f"{what}: an observation")


class SyncMachine(AgentMachine):
    """``sync``: a barrier before each half of a step, one for decisions and one for pulls.

    Every message repeats the sender's phase, so a loss only delays a barrier. An agent that
    restarts from an older phase catches up while its neighbours wait.
    """

    def step(self, slot: int) -> None:
        phase = self._own.phase
        if all(peer.phase >= phase for peer in self._peers.values()):
            (self._move if phase % 2 else self._weigh)()


METHODS: dict[str, Callable[[Problem, str, Mapping[str, str], int], Machine]] = {
    "assp": AgentMachine,
    "sync": SyncMachine,
    "admm": AdmmMachine,
}
