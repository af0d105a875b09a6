"""Every model of the channel, as the type of a scenario's entries."""

from typing import TYPE_CHECKING

from cellprice.channels.base import ChannelEntry
from cellprice.plugins import classes_in
from cellprice.tagged import Tagged

_CHANNELS = Tagged("channel", classes_in("cellprice.channels.models", ChannelEntry))
make_channel = _CHANNELS.make

if TYPE_CHECKING:
    AnyChannel = ChannelEntry
else:
    AnyChannel = _CHANNELS.annotation()
