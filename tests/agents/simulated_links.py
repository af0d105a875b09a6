"""Agents in one process, over links that are slow and lose messages."""

from collections import defaultdict

import numpy as np

from cellprice.machine import Arrival
from cellprice.saddle.machine import METHODS

HARSH = {"report_slots": 5, "delay": 20, "loss": 0.3, "slowness": 40, "killed": range(400, 600)}
"""With slots of 5 ms: a message every 25 ms, links of 100 ms, and an agent down for a second."""


def build(problem, name, seed=1):
    return METHODS["admm"](problem, name, {peer: peer for peer in problem.neighbours(name)}, seed)


def decisions(problem, slots, *, report_slots=1, delay=0, loss=0.0, slowness=1, killed=range(0)):
    """Yields all decisions after each slot.

    The first agent is ``slowness`` times slower. The second is down in the slots ``killed``, and
    returns from a checkpoint that is as old again.
    """
    machines = {each.name: build(problem, each.name) for each in problem.agents}
    peers = {name: problem.neighbours(name) for name in machines}
    slow, victim, *_ = machines
    generator, on_the_way = np.random.default_rng(0), defaultdict(list)
    for slot in range(slots):
        if killed and slot == killed.start - len(killed):
            saved = machines[victim].state()
        if killed and slot == killed.stop:
            machines[victim] = build(problem, victim)
            machines[victim].restore(saved)
        for sender, receiver, body in on_the_way.pop(slot, ()):
            machines[receiver].receive(sender, Arrival(body, 1, None))
        for name, machine in machines.items():
            own_slot, waiting = divmod(slot, slowness if name == slow else 1)
            if waiting or (name == victim and slot in killed):
                continue
            machine.step(own_slot)
            for peer in peers[name]:
                if own_slot % report_slots == 0 and generator.random() >= loss:
                    on_the_way[slot + 1 + delay].append((name, peer, machine.message(peer)))
        yield [machines[each.name].decisions()[: each.size] for each in problem.agents]


def settles(problem, error, slots, *, held=100, **links):
    """Whether ``error`` of the decisions comes within 1% and stays there for ``held`` slots."""
    every, since = held // 20, 0
    for slot, x in enumerate(decisions(problem, slots, **links)):
        if slot % every == 0 and not error(x) <= 0.01:
            since = slot
        if slot - since >= held:
            return True
    return False
