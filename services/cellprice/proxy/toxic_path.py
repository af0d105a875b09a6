"""The path that the toxics of a link make for the model of TCP, live or simulated."""

from collections.abc import Sequence
from dataclasses import dataclass

from cellprice.proxy.active_toxic import ActiveToxic

_LEAST_ROUND_TRIP_S = 0.0001


@dataclass
class ToxicPath:
    outward: Sequence[ActiveToxic]
    """Those in the direction of the data. Acknowledgements meet the ``returning`` ones."""
    returning: Sequence[ActiveToxic]
    bare_round_trip_s: float = 0.0
    """Without any toxic."""

    @property
    def losing(self) -> list[ActiveToxic]:
        return [each for each in (*self.outward, *self.returning) if each.toxic.loses_packets]

    @property
    def congestion(self) -> str | None:
        return next(filter(None, (each.toxic.congestion for each in self.losing)), None)

    def loses_outward(self, now_s: float) -> bool:
        return _loses(self.outward, now_s)

    def loses_returning(self, now_s: float) -> bool:
        return _loses(self.returning, now_s)

    def round_trip_s(self, now_s: float) -> float:
        toxics = (each for each in (*self.outward, *self.returning) if each.in_force(now_s))
        added_s = sum(each.toxic.mean_delay_s(now_s) for each in toxics)
        return max(self.bare_round_trip_s + added_s, _LEAST_ROUND_TRIP_S)


def _loses(toxics: Sequence[ActiveToxic], now_s: float) -> bool:
    for each in toxics:
        if each.toxic.loses_packets and each.in_force(now_s):
            if each.toxic.per_packet:
                each.spend()
            if each.toxic.loses_packet(now_s):
                return True
    return False
