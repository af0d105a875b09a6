"""The files that `cellprice compose` writes for users' scenarios and problems, under Compose 2."""

import pytest

from commands import cellprice
from deploy.engine import ROOT, Stack, run
from deploy.site import assert_runs_the_site, site_files

pytestmark = pytest.mark.docker


def generated(folder, *arguments):
    cellprice("compose", *arguments, "--out=stack.yml", cwd=folder)
    return folder / "stack.yml"


def test_a_generated_file_gives_each_cell_a_container(tmp_path):
    files = site_files(tmp_path)
    file = generated(files, "site.toml", "--method=pi_controller.py:PI")
    with Stack(file, major=2, CELLPRICE_SLOWER=2) as stack:
        assert_runs_the_site(stack)
        assert set(stack.containers()) == {"console", "proxy", "mbs", "s1", "s2", "s3", "s4"}


def test_agents_solve_a_users_problem(tmp_path):
    with Stack(generated(tmp_path, ROOT / "examples/shared_budget.py"), major=2) as stack:
        assert set(stack.await_run(seconds=15)["stations"]) == {"north", "east", "south"}
        summary = stack.get("/api/summary")
        assert summary["objective"] == pytest.approx(summary["optimum"], rel=0.1)
        stack.compose("stop")
        run("docker", "cp", f"{stack.containers()['console']}:/var/lib/cellprice/runs", tmp_path)
    (folder,) = tmp_path.glob("runs/*")
    copied = cellprice("report", folder)
    assert "Objective" in copied
    assert "holds no objective" not in copied
