"""Invented files in the shapes that people publish."""

import json
from pathlib import Path

import pytest

from cellprice.measurements.sites import read_sites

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
        ("16-run.flent.gz --unit ms", 7, 0, 41.7, 1.2, ""),
        ("17-two-footers.txt", 7, 1, 14.2, 1.407, ""),
        ("18-seq-gap.csv --column time --unit ms", 5, 2, 31.5, 6, "gaps in the sequence"),
        ("19-failed-no-header.csv --column 4 --unit ms", 4, 2, 26.5, 300, "column 3: FAILED"),
        ("29-atlas-wrapped.json", 5, 1, 22.9, 242, "2 sessions are joined"),
        ("30-address-names.csv --column 192.0.2.1 --unit ms", 5, 0, 43, 4, ""),
        ("31-response-time.csv", 5, 0, 28.4, 0.4, ""),
        ("32-android-name.csv", 5, 0, -88, 4, ""),
        ("33-hops.csv --column 4 --unit ms", 5, 1, 29.08, 15, ""),
        ("35-test-name.csv", 7, 0, 40.3, 1.2, ""),
    ],
)
def test_read(cellprice, name, samples, lost, median, length_s, note):
    name, *options = name.split()
    facts = json.loads(cellprice("trace", CASES / name, "--json", *options))
    figures = [facts[key] for key in ("samples", "lost", "median", "length_s")]
    assert figures == pytest.approx([samples, lost, median, length_s])
    assert note in facts["notes"][0] if note else not facts["notes"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("05-not-a-ping.txt", "not a ping log, and has no column of delays"),
        ("06-several-targets.csv", "column host has 2 values"),
        ("14-no-reply.txt", "this ping log holds no reply"),
        ("20-bins.txt --column 1 --unit ms", "the bins of a histogram"),
        ("20-bins.txt --column 2 --unit ms", "counts or shares; a histogram"),
        ("27-ue-console.txt", "srsRAN's console; set metrics_csv_enable"),
        ("28-one-way.txt", "owping"),
        ("33-hops.csv", "PingPlotter, with a column a hop; give the last hop's column"),
        ("34-stamped-route.txt", "a line a hop"),
    ],
)
def test_refused(cellprice, name, message):
    name, *options = name.split()
    assert message in cellprice("trace", CASES / name, *options, status=2)


@pytest.mark.parametrize("path", sorted(CASES.glob("2[1-6]-*")), ids=lambda path: path.name)
def test_site_lists(path):
    east = [4.8813, 4.8889, 4.8922, 4.8952, 4.9003, 4.9041, 4.9107]
    north = [52.3689, 52.3648, 52.3731, 52.3702, 52.3759, 52.3676, 52.3714]
    sites = read_sites(path)
    assert sites.rows == (8 if path.suffix == ".geojson" else 7)
    assert sites.degrees.T.ravel() == pytest.approx(east + north, abs=2e-5)
