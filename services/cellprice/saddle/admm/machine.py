"""One agent's part in ``admm``.

An agent proposes a decision to the owner of each constraint that names it. The owner answers with
a copy that meets the constraint, and a price. Each side's message depends only on the newest that
it holds from the other, so a stale one is never counted twice, however slow its sender is.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellprice.machine import Arrival, Body, Machine, State, Vector, check_keys
from cellprice.saddle.admm.cuts import Cuts
from cellprice.saddle.admm.decision import Decision
from cellprice.saddle.admm.loss_model import LossModel
from cellprice.saddle.admm.observations import BATCH, Pool, Source, pick
from cellprice.saddle.admm.owned import REFERENCE_DRAWS, Owned
from cellprice.saddle.admm.peer import Peer
from cellprice.saddle.admm.share import Share
from cellprice.saddle.admm.turns import Turns
from cellprice.saddle.problem import Problem


class AdmmMachine(Machine):
    def __init__(self, problem: Problem, name: str, peers: Mapping[str, str], seed: int) -> None:
        """``peers`` gives the neighbour on each link."""
        agents = {agent.name: agent for agent in problem.agents}
        self._name, self._agent = name, agents[name]
        self._generator = np.random.default_rng([seed, zlib.crc32(name.encode())])
        self._source = Source(self._agent, self._generator)
        self._loss = LossModel(self._agent, self._source)
        self._decision = Decision(self._agent)
        named = [each for each in problem.constraints if name in each.agents]
        mine = [(each, Share(self._decision.value)) for each in named]
        self._shares = [share for _, share in mine]
        self._owned = [
            (Owned(each, [agents[member] for member in each.agents]), share)
            for each, share in mine
            if each.agents[0] == name
        ]
        self._turns = Turns([each for each, _ in self._owned])
        random = [each for each in named if each.random]
        self._draws = bool(random) or self._source.table is None
        owned = [each for each in random if each.agents[0] == name]
        self._draws_each = max(BATCH // max(len(owned), 1), REFERENCE_DRAWS)
        self._pools = {peer: Pool(agents[peer]) for each in owned for peer in each.agents[1:]}
        self._unread = {
            member: agents[member].observe(np.random.default_rng(0))[None]
            for member in (name, *peers.values())
        }
        """Stand-ins, for constraints that ignore the observations."""
        self._peers = {
            link: Peer(
                link,
                agents[peer].size,
                self._agent.size,
                [share for each, share in mine if each.agents[0] == peer],
                [
                    (each, each.constraint.agents.index(peer))
                    for each, _ in self._owned
                    if peer in each.constraint.agents
                ],
                self._source if any(each.agents[0] == peer for each in random) else None,
                self._pools.get(peer),
            )
            for link, peer in peers.items()
        }

    @property
    def columns(self) -> dict[str, list[str]]:
        sizes = {"decision": self._agent.size, "multiplier": len(self._owned)}
        return {"steps": [self._name]} | {
            field: [f"{self._name}/{entry}" for entry in range(size)]
            for field, size in sizes.items()
            if size
        }

    def step(self, slot: int) -> None:
        if self._draws:
            self._source.draw()
        loss = self._loss
        loss.measure(self._decision.value)
        if loss.count == 1:
            for share in self._shares:
                share.begin(loss.curvature, loss.slope)
        self._decision.move(loss, self._shares)
        curvature_each = loss.curvature / len(self._shares)
        for share in self._shares:
            share.propose(self._decision.value, curvature_each)
        for index in self._turns.due():
            owned, share = self._owned[index]
            owned.take_proposal(0, share.round, share.centre, share.root)
            if owned.ready and (batches := self._batches(owned)):
                owned.project(batches)
                share.take_answer(*owned.answer(0))

    def decisions(self) -> Vector:
        multipliers = [each.multiplier for each, _ in self._owned]
        return np.array(self._decision.value.tolist() + multipliers)

    def message(self, link: str) -> Body:
        return self._peers[link].message()

    def receive(self, link: str, arrival: Arrival) -> None:
        self._peers[link].receive(arrival.body)

    def apply(self, change: Mapping[str, Any]) -> None:
        """Scenario events concern cells and users, never an agent."""

    def sample(self) -> dict[str, Vector]:
        decision, multipliers = np.split(self.decisions(), [self._agent.size])
        fields = {"decision": decision, "steps": np.array([float(self._loss.count)])}
        return fields | ({"multiplier": multipliers} if self._owned else {})

    def state(self) -> State:
        generator = json.dumps(self._generator.bit_generator.state).encode()
        return {"generator": np.frombuffer(generator, np.uint8).copy()} | {
            f"{label}_{key}": np.array(getattr(part, key))
            for label, part in self._parts().items()
            for key in part.KEPT
        }

    def restore(self, state: State) -> None:
        keys = self.state().keys()
        check_keys(f"agent {self._name!r}", state.keys() - keys, keys - state.keys())
        self._generator.bit_generator.state = json.loads(state["generator"].tobytes())
        for label, part in self._parts().items():
            for key in part.KEPT:
                saved = state[f"{label}_{key}"]
                setattr(part, key, saved.copy() if saved.ndim else saved.item())

    def _parts(
        self,
    ) -> dict[str, Source | LossModel | Decision | Cuts | Share | Owned | Pool | Turns]:
        return {
            "source": self._source,
            "loss": self._loss,
            "turns": self._turns,
            "decision": self._decision,
            "set": self._decision.cuts,
            **{f"share{index}": each for index, each in enumerate(self._shares)},
            **{f"owned{index}": each for index, (each, _) in enumerate(self._owned)},
            **{f"cuts{index}": each.cuts for index, (each, _) in enumerate(self._owned)},
            **{f"pool{index}": each for index, each in enumerate(self._pools.values())},
        }

    def _batches(self, owned: Owned) -> list[Vector] | None:
        """Observations of each of its members; None until all have sent some."""
        names = owned.constraint.agents
        if not owned.constraint.random:
            return [self._unread[name] for name in names]
        pools, count = [self._pools[name] for name in names[1:]], self._draws_each
        if not all(len(pool.rows) for pool in pools):
            return None
        own = self._source.batch[:count]
        return [own, *(pick(pool.rows, count, self._generator) for pool in pools)]
