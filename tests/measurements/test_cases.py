"""Invented files in the shapes that people publish."""

import json
from pathlib import Path

import pytest

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize(
    ("name", "samples", "lost", "median", "length_s", "note"),
    [
        ("01-footer-time.txt", 8, 0, 30.85, 7, "cannot be with round trips"),
        ("02-srsran-ms.csv", 7, 0, -73, 1.5, ""),
        ("03-stamped-linux.txt", 6, 4, 42.55, 1.8, ""),
        ("04-windows-false-loss.txt", 5, 0, 36, 4, ""),
        ("07-status-timeout.csv", 4, 2, 35.55, 5, "by column status"),
        ("08-gnettrack.txt", 5, 0, -89, 4, ""),
        ("09-stamped-windows.txt", 5, 0, 28, 4, ""),
        ("10-fping.txt", 5, 1, 12.9, 10, ""),
        ("11-other-json.json", 5, 1, 21.5, 242, "2 sessions are joined"),
        ("12-delay.csv.gz", 5, 0, 16, 4, ""),
        ("13-looped-ping.txt", 4, 0, 15, 3, "2 sessions are joined"),
        ("15-clock-step.csv", 7, 0, -93, 4, "the rows were sorted"),
    ],
)
def test_read(cellprice, name, samples, lost, median, length_s, note):
    facts = json.loads(cellprice("trace", CASES / name, "--json"))
    figures = [facts[key] for key in ("samples", "lost", "median", "length_s")]
    assert figures == pytest.approx([samples, lost, median, length_s])
    assert note in facts["notes"][0] if note else not facts["notes"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("05-not-a-ping.txt", "not a ping log, and has no column of delays"),
        ("06-several-targets.csv", "column host has 2 values"),
        ("14-no-reply.txt", "this ping log holds no reply"),
    ],
)
def test_refused(cellprice, name, message):
    assert message in cellprice("trace", CASES / name, status=2)
