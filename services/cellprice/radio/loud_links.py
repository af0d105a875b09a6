"""Links that put a user at risk, whatever the method."""

import math
from collections.abc import Iterator

import numpy as np

from cellprice.machine import Vector
from cellprice.radio.averages import Averages, laws_of
from cellprice.radio.means import MeanGains, means_move
from cellprice.radio.network import Network
from cellprice.radio.tariff import Tariff
from cellprice.words import listed

_MOMENTS, _MOST_LINK_MOMENTS = 64, 30_000
_NOTICEABLE = 0.05
"""Of a margin, on average."""
_DEEPEST = 10.0
"""Of the mean own gain: a link that needs a higher peak all but never transmits."""
_SILENT_GAINS = 200.0
"""A price of this many mean own gains silences a link even at a peak of fading and shadowing."""
_LARGEST_DECADE = 30
"""That a scenario allows."""


def moments(network: Network, length_s: float) -> Vector:
    """The times at which the mean gains of a run are looked at."""
    most = min(_MOMENTS, max(_MOST_LINK_MOMENTS // len(network.link_cell), 1))
    count = most if means_move(network) else 1
    return (np.arange(count) + 0.5) * length_s / count


def silencing_total(network: Network, own_gain: Vector) -> float:
    """A power of ten within which every cell can silence all its links at once, at these mean
    gains, given as [time, link]."""
    tariff = Tariff.of(network)
    widths = np.bincount(tariff.link_cell)[tariff.link_cell]
    needed = _SILENT_GAINS * widths * own_gain * tariff.bandwidth / tariff.nu
    return float(f"1e{min(math.ceil(math.log10(needed.max())), _LARGEST_DECADE)}")


def loud_links(
    network: Network, gains: MeanGains, length_s: float, window_slots: int
) -> Iterator[str]:
    """A sentence for each of the two kinds that the network has, with what to do about it."""
    tariff, names = Tariff.of(network), np.array(network.link_names)
    cross, own = gains(moments(network, length_s))
    margin = network.margin[network.link_user]

    def worst_first(excess: Vector) -> str:
        return listed(names[np.argsort(-excess)[: np.count_nonzero(excess > 1)]])

    highest = network.total_max / np.bincount(tariff.link_cell)[tariff.link_cell]
    averages = Averages(cross.T / len(cross), own.T, laws_of(network))
    left = averages.interference(tariff.level(highest)) / margin
    if unsilenced := worst_first(left / _NOTICEABLE):
        yield (
            f"total_max is too low to silence {unsilenced}, so no method can be sure to protect "
            f"the user. Raise pricing.total_max to "
            f"{max(silencing_total(network, own), 10 * network.total_max):g}."
        )
    # At a price that lets it transmit in a third of the slots or, failing that, at a price of 0.
    level = np.minimum(1 / own, tariff.level(0 * highest))
    bursts = cross * level / (1 + 1 / (level * own)) * (level * own * _DEEPEST > 1)
    if sudden := worst_first(bursts.max(axis=0) / (window_slots * margin)):
        yield (
            f"One transmission on {sudden} can exceed the user's margin for a whole window. guard "
            "keeps such a link all but silent, at a cost in revenue, and other methods may not. "
            "Remove the link, or raise the margin or outage.window_slots."
        )
