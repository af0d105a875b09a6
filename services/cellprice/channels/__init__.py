"""How a link's gains move. The names here are all that a model of your own needs."""

from cellprice.channels.base import Channel
from cellprice.channels.noise import Noise

__all__ = ["Channel", "Noise"]
