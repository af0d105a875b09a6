"""Routes that only read, against a live network."""

import csv

import pytest

from cellprice import InputError, connect
from cellprice.faults.types.preset import PRESETS
from cellprice.scenario import traces
from waiting import until


def test_the_presets_are_listed(network):
    listed = network.api.get("/api/presets").json()
    assert [each["name"] for each in listed] == list(PRESETS)
    assert all(each["description"] and each["source"] for each in listed)


def test_the_interference_so_far_is_a_table(network):
    def rows():
        answer = network.api.get("/api/interference.csv")
        return answer.is_success and list(csv.DictReader(answer.text.splitlines()))

    assert list(until(rows)[0]) == ["time_s", "user", "interference", "margin"]


def test_a_long_trace_is_cut_to_what_its_fault_needs(network, tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "MAX_RUN_SAMPLES", 20)
    (file := tmp_path / "long.csv").write_text(
        "time_s,rtt_ms\n" + "".join(f"{second},10\n" for second in range(50))
    )
    with pytest.raises(InputError, match="which last 20 s here"):
        connect(network.url).add_fault("trace", file=str(file))
    with connect(network.url).add_fault("trace", file=str(file), duration="15s") as added:
        assert added.entry["fault"]["type"] == "trace"
