"""The user's code is found by its checksum, wherever it lies."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cellprice import sweep
from cellprice.building.code import with_code_found
from cellprice.building.kinds import build_machine, kind_named
from cellprice.errors import InputError
from cellprice.plugins import load_module
from commands import cellprice

EXAMPLES = Path(__file__).parents[2] / "examples"
BLOCKAGE = 'channels=[{type="plugin", model="code/blockage.py:Blockage"}]'
SCRIPT = """
import cellprice

brief = {"slot": "5ms", "report_every": "50ms", "hosts": 1, "channels": [CHANNEL]}
scenario = cellprice.load_scenario("paper", brief | {"control.method": "mymethod:HALF"})
print(cellprice.run(scenario, duration=1, out="runs/real").summary["duration_s"])
print(len(cellprice.sweep(scenario, seeds=2, duration=1, simulate=True, out="sweep").runs))
""".replace("CHANNEL", '{"type": "plugin", "model": "code/blockage.py:Blockage"}')


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copytree(EXAMPLES, tmp_path / "project" / "code")
    monkeypatch.chdir(tmp_path / "project")
    return tmp_path / "project"


def test_a_moved_method_and_channel_are_found_and_a_changed_one_is_refused(project, tmp_path):
    plan = kind_named("pricing").load(
        "paper", method="code/half_each.py:HALF", overrides=[BLOCKAGE]
    )
    before = build_machine(plan, "s1").run(0, 50)
    moved = project.rename(tmp_path / "moved")
    with pytest.raises(InputError, match=r"half_each\.py is not on this machine: put a copy"):
        with_code_found(plan, [tmp_path])
    assert (build_machine(with_code_found(plan, [moved]), "s1").run(0, 50) == before).all()

    with (moved / "code" / "blockage.py").open("a") as file:
        file.write("# edited\n")
    with pytest.raises(InputError, match=r"blockage\.py is not the version"):
        with_code_found(plan, [moved])
    told = []
    assert str(moved) in with_code_found(plan, [moved], told.append).spec["channels"][0]["model"]
    assert "blockage.py is not the version" in told[0]


def test_a_moved_problem_of_agents_is_found(project, tmp_path):
    plan = kind_named("agents").load("code/shared_budget.py")
    moved = (project / "code").rename(tmp_path / "elsewhere")
    machine = build_machine(with_code_found(plan, [moved]), plan.stations[0].name)
    assert machine.run(0, 3).size


def test_a_module_that_was_edited_is_imported_again(project):
    sys.path.append(str(project))
    for value in (1, 22):
        (project / "edited_module.py").write_text(f"VALUE = {value}\n")
        assert value == load_module("edited_module").VALUE
    del sys.modules["edited_module"]


@pytest.mark.slow
def test_a_module_beside_a_script_runs_sweeps_and_replays_after_a_move(project, tmp_path):
    (project / "mymethod.py").write_text("from beside import HALF  # noqa: F401\n")
    shutil.copy(EXAMPLES / "half_each.py", project / "beside.py")
    (project / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, timeout=300
    )
    assert done.stdout.split()[-2:] == ["1.0", "2"], done.stderr
    moved = project.rename(tmp_path / "moved")
    printed = cellprice("replay", moved / "runs" / "real", cwd=tmp_path.parent)
    assert "matches bit for bit" in printed
    assert f"runs the code in mymethod, {moved / 'code' / 'blockage.py'}" in printed


@pytest.mark.slow
def test_a_sweep_runs_again_what_an_earlier_version_of_the_method_gave(project):
    def folders():
        method = "code/half_each.py:HALF"
        found = sweep(
            "paper", methods=[method], seeds=1, duration=1, simulate=True, out="out", jobs=1
        )
        return [run.folder for run in found.runs]

    first = folders()
    assert folders() == first
    (project / "code" / "half_each.py").write_text((EXAMPLES / "half_each.py").read_text() + "#")
    assert folders() != first
