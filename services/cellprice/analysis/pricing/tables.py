"""The tables of a run of pricing."""

import numpy as np

from cellprice.analysis.pricing import realised
from cellprice.analysis.pricing.history import History
from cellprice.analysis.tables import Columns, long_form, recorded
from cellprice.machine import Vector
from cellprice.record.reader import Record


def _prices(record: Record, times_s: Vector) -> Columns:
    names = History(record).first.link_names
    cells, users = zip(*(name.split("/") for name in names), strict=True)
    prices = record.read(times_s).of("price", names)
    return long_form(times_s, {"cell": cells, "user": users}, {"price": prices})


def _interference(record: Record, times_s: Vector) -> Columns:
    """What each user really received: the mean since its previous row."""
    history, times_s = History(record), times_s[times_s > record.kept_from_s + 1e-6]
    users = history.first.users
    received = margins = np.empty((0, len(users)))
    if len(times_s):
        edges_s = np.append(times_s[0] - record.step_before_s(times_s[0]), times_s).round(6)
        received, margins = realised.interference(history, edges_s), history.margins(edges_s)
    values = {"interference": received, "margin": np.where(np.isnan(received), np.nan, margins)}
    return long_form(times_s, {"user": users}, values)


TABLES = {
    "prices": _prices,
    "interference": _interference,
    "multipliers": recorded("multiplier", "user"),
}
