"""A cell that shares no code with ours takes the place of s1."""

import ast
import json
import re
import sys
from pathlib import Path

import pytest

from cellprice.record.reader import Record
from cellprice.wire.message import parse_message
from cellprice.wire.telemetry import CheckIn, CheckInReply
from commands import cellprice
from waiting import until

ROOT = Path(__file__).parents[2]
CELL = ROOT / "examples" / "plain_cell.py"
FAULTS = """--set=faults=[
    {type="latency", latency="20ms"}, {type="reset", cells=["s1"], at="3s", duration="500ms"}
]"""


def test_it_imports_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(CELL.read_text())))
    names = [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.partition(".")[0] for name in names} <= sys.stdlib_module_names


def test_the_exchange_on_the_page_is_valid_and_every_field_is_described():
    page = (ROOT / "docs" / "protocol.md").read_text()
    check_in, reply, lines = re.findall(r"```json\n(.*?)```", page, re.DOTALL)
    (batch,) = CheckIn.model_validate_json(check_in).batches
    assert len(batch.values) == 8 * len(batch.times_s) * len(batch.columns)
    assert CheckInReply.model_validate_json(reply).instructions.links
    up, down = (parse_message(line.encode()) for line in lines.splitlines())
    assert down["echo"] == (up["incarnation"], up["seq"])
    fields = {*CheckIn.model_fields, *CheckInReply.model_fields, *type(batch).model_fields, *up}
    assert [name for name in fields - {"instructions"} if f"`{name}`" not in page] == []


@pytest.mark.slow
def test_it_survives_latency_and_a_reset_and_is_judged_like_the_others(centre):
    tuned = "--set=control.initial_price=2.3", "--set=outage.window_slots=400"
    bench = centre(FAULTS, "--set=duration=20s", *tuned, env={"CELLPRICE_TOKEN": "sesame"})
    for name in ("mbs", "s2", "s3"):
        bench.start_station(name)
    until(lambda: bench.state()["waiting_for"] == ["s1"])
    bench.start_program("s1", "-I", "-S", CELL, "s1", bench.url)
    until(lambda: bench.state()["phase"] == "finished", timeout_s=120)
    assert bench.processes["s1"].wait(30) == 0
    assert "trying again" in bench.log("s1")

    folder = Path(bench.state()["folder"])
    cellprice("report", folder)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["verdict"]["state"] not in ("cell_lost", "failed")
    assert "s1 runs plain_cell.py" in " ".join(summary["verdict"]["notes"])
    assert summary["links"]["s1"]["round_trip_ms"]["p50"] >= 40
    with Record(folder) as record:
        assert [gap for gap in record.gaps("s1") if gap[0] > 0] == []
    realised = summary["realised"]
    loads, rates = realised["second_half"]["interference_ratio"], realised["rate"]
    assert loads["m1"] == pytest.approx(1, abs=0.25)  # s1 and s2 share m1, as s2 and s3 do m2
    assert rates["s1"] == pytest.approx(rates["s3"], rel=0.4)
    replayed = cellprice("replay", folder)
    assert "Replay cannot check s1" in replayed
    assert "The replay matches bit for bit" in replayed
