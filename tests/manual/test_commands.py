"""The commands of the README and the walk-through, run as they are written but for less long."""

import shutil
import signal

import pytest

import cellprice as library
from commands import cellprice, started
from manual.pages import ROOT, WALKTHROUGH, blocks, commands
from waiting import until

README = ROOT / "README.md"


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def briefly(words):
    """The last of an option counts. A limit on outage needs a whole window, here of 10 s."""
    duration = "10s" if "--max-outage" in words else "4s"
    return [*words[1:], f"--duration={duration}", "--port=0"] if words[1] == "run" else words[1:]


@pytest.mark.slow
def test_the_readme(checkout):
    own = [words for words in commands(README) if words[0] == "cellprice"]
    printed = "".join(cellprice(*briefly(words)) for words in own)
    assert printed.count("Report: ") == sum(words[1] == "run" for words in own) > 0
    # tests/deploy/test_packaging.py runs the first of these, and the second runs this test.
    # tests/deploy/test_checkouts.py runs those of Docker.
    others = [words for words in commands(README) if words[0] not in ("cellprice", "docker")]
    assert others == [["scripts/run"], ["scripts/test"]]


@pytest.mark.slow
def test_the_walkthrough(checkout, monkeypatch):
    first, *rest = commands(WALKTHROUGH)
    last_live = rest.index(["cellprice", "fault", "clear", "2"])
    assert first[0] == "scripts/run"
    with started("run", "paper", *first[1:], "--port=0") as process:
        url = next(line for line in process.stdout if "Dashboard" in line).split()[-1]
        monkeypatch.setenv("CELLPRICE_URL", url)
        next(line for line in process.stdout if " s of " in line)
        network = library.connect(url)
        for words in rest[: last_live + 1]:
            if words[0] == "sleep":
                until(lambda: (network.verdict()["phases"][-1]["round_trip_ms"] or 0) > 200)
            elif words[0] != "source":
                cellprice(*words[1:])
        process.send_signal(signal.SIGINT)
        process.wait(300)
        told = process.stdout.read()
    assert "latency 100" in told
    assert "Report: " in told
    printed = "".join(cellprice(*briefly(words)) for words in rest[last_live + 1 :])
    assert (checkout / "runs/both/report.html").is_file()
    assert next(each for each in blocks(WALKTHROUGH, "text") if "median" in each) in printed
    assert "(simulated)" in printed
