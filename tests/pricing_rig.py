"""Pricing machines joined by hand, through their real messages."""

from cellprice.control.base import Settings
from cellprice.control.cell import CellMachine
from cellprice.control.macro import MacroMachine
from cellprice.machine import Arrival


class Rig:
    def __init__(self, network, method, hosts=None, seed=1):
        self.network, self.settings, self.seed = network, Settings(method), seed
        self.macro = MacroMachine(network, self.settings, 0.001)
        self.groups = hosts or [[cell] for cell in network.cells]
        self.hosts = [self.new_host(group) for group in self.groups]
        self.incarnations = [1] * len(self.hosts)
        self.slot = 0

    def new_host(self, group):
        return CellMachine(self.network, group, self.settings, self.seed, 0.001)

    def restart_host(self, index, state=None):
        self.hosts[index] = self.new_host(self.groups[index])
        self.incarnations[index] += 1
        if state:
            self.hosts[index].restore(state)

    def restart_macro(self, state=None):
        self.macro = MacroMachine(self.network, self.settings, 0.001)
        if state:
            self.macro.restore(state)

    def run(self, slots, passes=lambda cell, slot: True):
        for slot in range(self.slot, self.slot + slots):
            for group, host, life in zip(self.groups, self.hosts, self.incarnations, strict=True):
                host.step(slot)
                for cell in group:
                    if passes(cell, slot):
                        self.macro.receive(cell, Arrival(host.message(cell), life, 1))
            self.macro.step(slot)
            for group, host in zip(self.groups, self.hosts, strict=True):
                for cell in group:
                    if passes(cell, slot):
                        host.receive(cell, Arrival(self.macro.message(cell), 1, 1))
        self.slot += slots
        return self

    def apply(self, change):
        for machine in (self.macro, *self.hosts):
            machine.apply(change)

    def prices(self):
        """By link name."""
        return {
            link: price
            for host in self.hosts
            for link, price in zip(host.columns["price"], host.decisions().tolist(), strict=True)
        }

    def decisions(self):
        return self.prices(), self.macro.decisions().tolist()
