"""The headline figures: those of the stretch that the verdict describes."""

from cellprice.analysis.judge import Stretch
from cellprice.files import Json
from cellprice.report.layout import Tile
from cellprice.words import shown


def tiles(judged: Json) -> list[Tile]:
    found = []
    if "revenue_ratio" in judged:
        optimum = f"of the optimum, {judged['optimum_revenue']:.4g}"
        worst = f"of the margin, worst user ({judged['user']})"
        found += [
            Tile("Revenue", shown(judged["revenue_ratio"], ".1%"), optimum),
            Tile("Interference", shown(judged["interference_ratio"], ",.1%"), worst),
            Tile(
                "Outage",
                shown(judged["outage_share"], ".1%"),
                f"of windows; the worst is {shown(judged['peak'], ',.2f')}",
            ),
        ]
    if "objective" in judged:
        best = judged["optimum"]
        optimum = "the optimum is " + ("unknown" if best is None else f"{best:.5g}")
        found += [
            Tile("Objective", shown(judged["objective"], ".5g"), optimum),
            Tile("Violation", shown(judged["violation"], ".2g"), "of the worst constraint"),
        ]
    trip = shown(judged["round_trip_ms"], ",.1f", " ms")
    found.append(Tile("Round trip", trip, "median, slowest link"))
    if (added_ms := judged.get("machine_delay_ms")) is not None:
        asked = f"on top of {judged['asked_round_trip_ms']:,.0f} ms asked"
        late = f"{judged['late_slots_share']:.1%} late slots"
        found.append(Tile("Added by the machine", f"{added_ms:,.1f} ms", f"{asked}; {late}"))
    return found


def tiles_caption(judged: Json) -> str:
    return f"The stretch that the verdict describes, {Stretch(judged['start_s'], judged['end_s'])}"
