"""Records of the paper's network with chosen prices and no noise, written as the console would."""

import numpy as np
from scipy.special import exp1

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.record.store import RecordWriter
from cellprice.wire.telemetry import Batch

BEST_PRICE = 2.30202
BEST_REVENUE = 2.307481


def paper_plan(*overrides, duration_s=30):
    return make_plan(
        load_scenario("paper", overrides=["faults=[]", *overrides], duration=f"{duration_s}s")
    )


def batches_of(cell, end_s, price, *, late=0.0, silent=None, skip=None, journal=b"", more=None):
    """A batch a second. ``price``, ``silent`` and ``skip`` are functions of time, and so are the
    values of ``more``, which are fields of the station."""
    name, links = cell["name"], [f"{cell['name']}/{link['user']}" for link in cell["links"]]
    own = {
        "slots": lambda t: t * 1e3,
        "late_slots": lambda t: t * 1e3 * late,
        "down_round_trip_ms": lambda _: 12.0,
        "down_silent_s": silent or (lambda _: 0.0),
    } | (more or {})
    columns = {"price": links, "interference_total": links}
    columns |= {field: [name] for field in ("revenue_total", *own)}
    prices = np.array([price(step / 20 + 0.025) for step in range(20 * end_s)])
    depths = (0.1 + prices) / 3
    caused = 50 * (np.exp(-depths) / depths - exp1(depths))
    interference, revenue = (np.r_[0, np.cumsum(each)] for each in (caused, caused * prices))
    for second in range(end_s + 1):
        if skip and skip(second):
            continue
        times = [round(second + step / 20, 6) for step in range(20 if second < end_s else 1)]
        rows = [
            [
                *[price(t)] * len(links),
                *[interference[round(20 * t)]] * len(links),
                revenue[round(20 * t)] * len(links),
                *(of(t) for of in own.values()),
            ]
            for t in times
        ]
        yield Batch(
            incarnation=1,
            seq=second,
            columns=columns,
            times_s=times,
            values=np.array(rows, dtype="<f8").tobytes(),
            journal=journal,
        )


def make_record(
    folder, price=lambda _: BEST_PRICE, *, plan=None, late=0.0, more=None, **of_second_cell
):
    plan = plan or paper_plan()
    end_s = round(plan.duration_s)
    folder.mkdir(exist_ok=True)
    writer = RecordWriter.create(folder, str(folder), plan)
    writer.set_start(0.0)
    hosts = plan.hosts()
    for index, cell in enumerate(plan.spec["cells"]):
        keys = of_second_cell if index == 1 else {}
        batches = batches_of(cell, end_s, price, late=late, more=more, **keys)
        writer.add_batches(hosts[cell["name"]], list(batches))
    times = [step / 20 for step in range(20 * end_s + 1)]
    alive = Batch(
        incarnation=1,
        seq=0,
        columns={"slots": ["mbs"]},
        times_s=times,
        values=bytes(8 * len(times)),
    )
    writer.add_batches("mbs", [alive])
    writer.set_end(end_s)
    writer.close()
    return folder
