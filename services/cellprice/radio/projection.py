"""Exact projection on each cell's allowed prices: x ≥ 0 and total_min ≤ Σx ≤ total_max."""

import numpy as np

from cellprice.machine import Vector
from cellprice.radio.slot import Link
from cellprice.radio.tariff import Tariff


def project(tariff: Tariff, values: Vector) -> Vector:
    """The allowed prices nearest to finite ``values``. No cell's result depends on another's."""
    if tariff.link_count == len(tariff.first_links):
        return np.minimum(np.maximum(values, tariff.total_min), tariff.total_max)
    prices = np.maximum(values, 0.0)
    totals = tariff.per_cell(prices)
    if tariff.allows(totals):
        return prices
    allowed = np.minimum(np.maximum(totals, tariff.total_min), tariff.total_max)
    outside = allowed != totals
    # A common shift changes nothing on a fixed total, and keeps huge values from cancelling.
    shifted = values - np.maximum.reduceat(values, tariff.first_links)[tariff.link_cell]
    shared = share_out(tariff, shifted, np.ones_like(values), allowed)
    return np.where(outside[tariff.link_cell], shared, prices)


def share_out(tariff: Tariff, values: Vector, give: Vector, totals: Vector) -> Vector:
    """max(values − η·give, 0), with each cell's η such that its sum is ``totals``.

    This minimises Σ (x − values)² / give. Links that fall to zero are dropped and η is found
    again, which ends after at most as many passes as a cell has links (Michelot's method).
    """
    cell = tariff.link_cell
    kept = np.ones(len(values), dtype=bool)
    while True:
        room = tariff.per_cell(give * kept)
        excess = tariff.per_cell(values * kept) - totals
        shares = values - excess[cell] * (give * kept / np.where(room > 0, room, 1.0)[cell])
        dropped = kept & (shares < 0)
        if not dropped.any():
            break
        kept &= ~dropped
    shares = np.where(kept, shares, 0.0)
    sums = tariff.per_cell(shares)
    return shares / np.where(sums > 0, sums, 1.0)[cell] * totals[cell]


def project_cell(links: list[Link]) -> None:
    """``project`` for one cell, as scalar code: from the wanted prices to the next ones."""
    total = 0.0
    for link in links:
        link.price = link.wanted if link.wanted > 0 else 0.0
        total += link.price
    if not links[0].total_min <= total <= links[0].total_max:
        _share_out_cell(links, min(max(total, links[0].total_min), links[0].total_max))


def _share_out_cell(links: list[Link], allowed: float) -> None:
    highest = links[0].wanted
    for link in links:
        link.kept, highest = True, max(highest, link.wanted)
    dropped = True
    while dropped:
        room, total = 0, 0.0
        for link in links:
            if link.kept:
                room, total = room + 1, total + (link.wanted - highest)
        dropped, shift, total = False, (total - allowed) * (1 / room), 0.0
        for link in links:
            link.price = link.wanted - highest - shift if link.kept else 0.0
            if link.price < 0:
                link.kept, dropped = False, True
            total += link.price
    for link in links:
        link.price = link.price / total * allowed if total > 0 else 0.0
