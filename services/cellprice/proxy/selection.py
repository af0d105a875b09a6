"""Which of a link's toxics apply to one direction of one connection, and their say."""

from collections.abc import Callable

from cellprice.proxy.active_toxic import ActiveToxic, Ending
from cellprice.proxy.outlet import Parcel
from cellprice.proxy.piece import LOSABLE
from cellprice.proxy.toxics.base import Fate, Flow


class Selection:
    def __init__(self, touched: Callable[[ActiveToxic], None]) -> None:
        """``touched`` is told when a toxic of connections first meets this one's data."""
        self._touched = touched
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
            p.toxic.per_message or (p.spec.count and p.toxic.counts_messages) for p in self.toxics
        )
        self.blocks = any(active.toxic.blocks for active in self.toxics)

    def judge(self, parcel: Parcel, *, behind_stalled: bool) -> Fate:
        """Ask each toxic in turn. Delays and pacers are noted on the parcel."""
        piece, fate = parcel.piece, Fate(parcel.judged_s)
        for active, flow in self.toxics.items():
            toxic = active.toxic
            if active.remaining == 0 and not flow.touched:
                continue  # used up, and about to be removed
            if behind_stalled and not toxic.blocks:
                break
            toxic.apply(piece, fate, flow)
            if toxic.per_connection and not flow.touched:
                flow.touched = True
                active.spend()
                self._touched(active)
            elif active.remaining and toxic.counts_messages and piece.role in LOSABLE:
                active.spend()
            if fate.stalled or not fate.copies:
                break
            if fate.delay_s:
                parcel.delays_s[active] = fate.delay_s
                parcel.asked_s += fate.delay_s
                fate.delay_s = 0.0
            if toxic.paces:
                parcel.pacers[active] = flow
        return fate
