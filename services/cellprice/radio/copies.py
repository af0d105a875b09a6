"""Disjoint copies of a network as one, so that one pass of NumPy serves them all."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cellprice.radio.network import GainTrace, Network


def stack(network: Network, copies: int) -> Network:
    """Each name gets its copy's number in front, as "0:s1"."""
    links = len(network.link_cell)
    copy_of_link = np.repeat(np.arange(copies), links)

    def traces(by_link: dict[int, GainTrace]) -> dict[int, GainTrace]:
        return {at + n * links: trace for n in range(copies) for at, trace in by_link.items()}

    tiled = ("margin", "signal", "mu", "nu", "active", "cross_gain", "own_gain")
    arrays: dict[str, Any] = {name: np.tile(getattr(network, name), copies) for name in tiled}
    return replace(
        network,
        users=tuple(f"{copy}:{user}" for copy in range(copies) for user in network.users),
        cells=tuple(f"{copy}:{cell}" for copy in range(copies) for cell in network.cells),
        link_cell=np.tile(network.link_cell, copies) + copy_of_link * len(network.cells),
        link_user=np.tile(network.link_user, copies) + copy_of_link * len(network.users),
        cross_traces=traces(network.cross_traces),
        own_traces=traces(network.own_traces),
        known_traces=traces(network.known_traces),
        channels=tuple(
            replace(each, links=np.tile(each.links, copies)) for each in network.channels
        ),
        **arrays,
    )


def for_copy(change: Mapping[str, Any], copy: int) -> dict[str, Any]:
    """A scenario event, as it concerns one copy."""
    names = {key: f"{copy}:{change[key]}" for key in ("cell", "user") if change.get(key)}
    return {**change, **names}
