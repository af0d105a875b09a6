"""What a reader must know to trust a run's figures."""

from collections.abc import Iterator

from cellprice.analysis.judge import Judge
from cellprice.faults.registry import FAULT_TYPES
from cellprice.files import Json
from cellprice.record.reader import Record, StoredNote
from cellprice.words import listed, slowed_words

_LEAST_BUFFERED_MS = 25.0


def remarks(judge: Judge, *, live: bool) -> Iterator[str]:
    """A live view leaves out the search for gaps, whose cost grows with the run."""
    record = judge.record
    plan, notes = record.plan, record.notes()
    if record.simulated:
        yield "This run is simulated: its messages crossed no network."
    if record.advice:
        yield f"Warning: {record.advice}."
    if slowed := slowed_words(plan.slower):
        yield (
            f"This run is {slowed}, and all times are its own. A real backhaul between machines "
            "is not stretched, so its delay counts for that much less."
        )
    if lost := _of_kind(notes, "lost"):
        yield (
            f"The paper's assumption of bounded delay broke: {listed(n.subject for n in lost)} "
            f"fell silent for over {plan.silence_bound_s:g} s, first at "
            f"{max(lost[0].time_s - plan.silence_bound_s, 0):.0f} s."
        )
    if restarted := _of_kind(notes, "restarted"):
        yield f"Restarted: {listed(f'{n.subject} at {n.time_s:.0f} s' for n in restarted)}."
    for note in _of_kind(notes, "missing") + _of_kind(notes, "withdrawn"):
        yield f"{note.text[:1].upper()}{note.text[1:]}."
    for text in dict.fromkeys(note.text for note in _of_kind(notes, "foreign")):
        yield f"{text}. Its figures are its own account."
    if owed := [f"{name} from {s:.0f} s" for name, s in record.owed_from_s.items()]:
        yield (
            f"Some older telemetry has not come yet ({listed(owed)}). Until it does, its time is "
            "judged by means over it."
        )
    if not live:
        gaps = [
            f"{station.name} from {start_s:.1f} to {end_s:.1f} s"
            for station in plan.stations
            for start_s, end_s in record.gaps(station.name)
        ]
        if gaps:
            yield f"No samples of {listed(gaps)}."
        if not record.ended:
            yield (
                f"The run had not ended: these figures cover its first {record.length_s:.0f} s. "
                "A copy of such a record is whole only with run.sqlite-wal beside it."
            )
    if record.thinned_until_s > record.kept_from_s:
        yield (
            f"The first {record.thinned_until_s:.0f} s were thinned to bound the record's size. "
            "Their outage is exact, but charts show about one sample a window."
        )
    if record.kept_from_s:
        yield f"The first {record.kept_from_s:.0f} s were dropped to bound the record's size."
    asked = (each["fault"] for each in record.faults() if each.get("source") != "proxy")
    yield from filter(None, dict.fromkeys(FAULT_TYPES[keys["type"]].remark(keys) for keys in asked))
    yield from judge.remarks()


def buffering(record: Record, judged: Json) -> Iterator[str]:
    """Links that take far longer than the line, the faults and the machine together explain."""
    line_ms, trip_ms = record.value("check_in_ms"), judged["round_trip_ms"]
    if not (line_ms and trip_ms):
        return
    explained_ms = line_ms + judged["asked_round_trip_ms"] + judged["machine_delay_ms"]
    unexplained = trip_ms > 2 * explained_ms + _LEAST_BUFFERED_MS
    if unexplained and all(each["fault"]["type"] == "latency" for each in record.faults()):
        yield (
            f"A link's round trip is {trip_ms:.0f} ms, of which the line, the faults and this "
            f"machine explain {explained_ms:.0f}. The likely cause is a reverse proxy that "
            "buffers streams (see docs/machines.md)."
        )


def _of_kind(notes: list[StoredNote], kind: str) -> list[StoredNote]:
    return [note for note in notes if note.kind == kind]
