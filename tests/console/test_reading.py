"""Routes that only read, against a live network."""

import csv

from cellprice.faults.types.preset import PRESETS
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
