"""The toxics that change how a connection ends."""

import math
from typing import Annotated

from pydantic import Field

from cellprice.faults.attributes import Amount, Attributes
from cellprice.faults.types.reset import ResetSettings
from cellprice.proxy.piece import Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class SlowCloseSettings(Attributes):
    type = "slow_close"

    delay: Amount = 0


class SlowClose(Toxic[SlowCloseSettings]):
    Settings = SlowCloseSettings
    per_connection = True

    def prepare(self) -> None:
        self.close_delay_s = self.settings.delay / 1e3


class TimeoutSettings(Attributes):
    type = "timeout"

    timeout: Amount = 0


class Timeout(Toxic[TimeoutSettings]):
    Settings = TimeoutSettings
    per_connection = True

    def prepare(self) -> None:
        self.lifetime_s = self.settings.timeout / 1e3 or math.inf

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        fate.copies = 0


class ResetPeer(Toxic[ResetSettings]):
    Settings = ResetSettings
    judges_close = True
    per_connection = True

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        fate.copies = 0
        fate.reset_after_s = self.settings.timeout / 1e3


class LimitDataSettings(Attributes):
    type = "limit_data"

    bytes: Annotated[int, Field(ge=0, lt=2**63)] = 0


class LimitData(Toxic[LimitDataSettings]):
    Settings = LimitDataSettings
    per_connection = True

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        room = max(0, self.settings.bytes - flow.passed_bytes)
        flow.passed_bytes += len(piece.data)
        if room <= len(piece.data):
            fate.last_bytes = room if fate.last_bytes is None else min(room, fate.last_bytes)
