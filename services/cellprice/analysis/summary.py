"""summary.json. Null is unknown."""

from dataclasses import asdict

from cellprice.analysis import links, resources
from cellprice.analysis.added_delay import delay_figures
from cellprice.analysis.judge import Stretch, judge_of
from cellprice.analysis.verdict import SUMMARY_POINTS, assess
from cellprice.files import Json
from cellprice.record.reader import Record

SUMMARY_FORMAT = 1


def summarize(record: Record) -> Json:
    plan, length_s = record.plan, record.length_s
    whole = record.read(record.grid(0.0, length_s, SUMMARY_POINTS))
    half = record.read(record.grid(length_s / 2, length_s, SUMMARY_POINTS))
    services = resources.service_figures(record, whole)
    return {
        "format": SUMMARY_FORMAT,
        "run": record.run,
        "kind": plan.kind,
        "name": plan.name,
        "method": plan.method,
        "seed": plan.seed,
        "simulated": record.simulated,
        "slower": plan.slower,
        "duration_s": length_s,
        **asdict(assess(record, live=False)),
        **judge_of(record, SUMMARY_POINTS).summary(whole, half),
        "late_slots_share": resources.late_share(record),
        **delay_figures(record, Stretch(record.kept_from_s, length_s), whole),
        "cores": sum(each["cores"] for each in services.values()),
        "links": links.link_figures(record, whole),
        "stations": services,
        "faults": record.faults(),
        "events": [event.model_dump(exclude_none=True) for event in record.events()],
    }


def to_keep(record: Record) -> dict[str, str]:
    """After ``summarize``: the entries of ``meta`` with which judging it again runs no code."""
    return judge_of(record, SUMMARY_POINTS).to_keep()
