"""Experiments as real runs, on slots so long that none is late."""

import csv
import json
import signal

import pytest
import typer

from cellprice.cli.experiment import interruptible
from commands import cellprice, processes_using, started
from made_records import BEST_PRICE, make_record
from waiting import until

BRIEF = ["--duration=1s", "--set=slot=10ms", "--set=report_every=400ms", "--set=hosts=1"]


@pytest.mark.slow
def test_a_sweep_goes_on_where_it_was_stopped(tmp_path):
    out = tmp_path / "sweep"
    sweep = ["sweep", "paper", "--methods=naive", "--seeds=1", "--jobs=1", "--out", out, *BRIEF]
    vary = "--vary=users.*.margin_db=-3,4"
    with started(*sweep, vary) as process:
        next(line for line in process.stdout if line.startswith("[1/2]"))
        process.send_signal(signal.SIGINT)
        assert f"--out {out}" in process.stdout.read()
        assert process.wait() == 130
    assert processes_using(out) == []
    assert "1 of 2 runs were done before" in cellprice(*sweep, vary)
    with (out / "points.csv").open() as file:
        ratios = {
            row["value"]: float(row["interference_ratio_mean"]) for row in csv.DictReader(file)
        }
    assert ratios == pytest.approx({"-3": 6 / 10**-0.3, "4": 6 / 10**0.4})
    assert "users.*.margin_db" in (out / "report.html").read_text()
    assert "another experiment" in cellprice(*sweep, "--vary=delay=1ms", status=2)


def test_a_bad_value_stops_a_sweep_before_anything_runs(tmp_path):
    assert "unit" in cellprice("sweep", "paper", "--vary=delay=5ms,50", status=2, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "evidence"), [([], "network confirmed"), (["--network"], "one run on the network")]
)
def test_the_search_reports_a_method_that_never_holds(tmp_path, options, evidence):
    out, options = tmp_path / "search", [*options, "--method=naive", "--seeds=1", *BRIEF]
    printed = cellprice("breakpoint", "paper", "--out", out, *options)
    assert evidence in printed
    assert "leave out outage" not in printed
    assert "naive does not hold even with no added delay" in printed
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["holds_ms"], summary["fails_ms"]) == (None, 0)


@pytest.mark.slow
def test_compare_puts_runs_side_by_side(tmp_path):
    good = make_record(tmp_path / "good", lambda _: BEST_PRICE)
    cheap = make_record(tmp_path / "cheap", lambda _: 1.62603)
    _, first, second, *_ = cellprice("compare", good, cheap, "--out", tmp_path / "c").splitlines()
    assert first.split()[:4] == ["good", "assp", "1.000", "1.000"]
    assert second.split()[:4] == ["cheap", "assp", "1.409", "1.995"]
    assert "assp (cheap)" in (tmp_path / "c/report.html").read_text()


def test_an_interruption_that_meets_a_finaliser_is_not_lost():
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(typer.Exit) as ended, interruptible():
        Finalised()
        until(lambda: False)
    assert ended.value.exit_code == 130
