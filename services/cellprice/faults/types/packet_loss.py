"""Lost packets, which TCP sends again."""

from typing import Annotated, Literal

from pydantic import Field

from cellprice.faults.attributes import Attributes
from cellprice.faults.base import PERCENT, Key, LinkFault
from cellprice.faults.types.loss import LossSettings
from cellprice.units import Number, Share

CongestionControl = Literal["cubic", "bbr"]


class TcpLossSettings(LossSettings):
    """Toxiproxy's own ``packet_loss`` drops data, so this toxic has another name."""

    type = "tcp_loss"

    congestion: CongestionControl = "cubic"


class PacketLoss(LinkFault):
    """Packets are lost, and everything behind one waits until TCP has sent it again."""

    position = 5

    type: Literal["packet_loss"]
    probability: Annotated[Share, Key("Packets lost", example="5%", is_value=True, units=PERCENT)]
    """The share of packets lost, acknowledgements and connection attempts included."""
    burst: Annotated[Annotated[Number, Field(ge=1, le=1e6)] | None, Key("Mean burst (packets)")] = (
        None
    )
    """Mean number lost in a row; by default losses are independent."""
    congestion: CongestionControl | None = None
    """The senders' congestion control: cubic, which is Linux's default, or bbr."""

    def toxic(self, elapsed_ms: float) -> Attributes:
        given = self.model_dump(include={"probability", "burst", "congestion"}, exclude_none=True)
        return TcpLossSettings(**given)

    def words(self) -> str:
        bursts = f" in bursts of {self.burst:g}" if self.burst else ""
        control = f" under {self.congestion}" if self.congestion else ""
        return f"packet loss {self.value_text()}{bursts}{control}"
