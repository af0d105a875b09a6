"""Which of a link's toxics apply to one direction of one connection."""

from cellprice.proxy.active_toxic import ActiveToxic, Ending
from cellprice.proxy.toxics.base import Flow


class Selection:
    def __init__(self) -> None:
        self.toxics: dict[ActiveToxic, Flow] = {}
        self.gathers = False
        """One of them needs whole messages."""
        self.blocks = False
        self._flows: dict[ActiveToxic, Flow] = {}  # also of those that spare this connection

    def choose(self, in_force: list[ActiveToxic]) -> None:
        flows = {
            active: flow
            for active, flow in self._flows.items()
            if active.ending is Ending.COUNT and flow.touched
        }
        for active in in_force:
            flows[active] = self._flows.get(active) or Flow(active.toxicity_random.random())
        self._flows = flows
        # A partition comes first: what it stops has not reached the other toxics.
        ordered = sorted(flows, key=lambda active: not active.toxic.blocks)
        self.toxics = {p: flows[p] for p in ordered if flows[p].draw < p.spec.toxicity}
        self.gathers = any(
            p.toxic.per_message or (p.spec.count and not p.toxic.per_connection)
            for p in self.toxics
        )
        self.blocks = any(active.toxic.blocks for active in self.toxics)
