"""The package works when installed outside the checkout, and the scripts set themselves up."""

import json
import os
import re
import shutil
import sys
import sysconfig
import tomllib

import pytest
import yaml

from deploy.engine import ROOT, run

pytestmark = pytest.mark.slow


def install(requirement, folder):
    """The command, in an environment that borrows the libraries but not the package."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin/python"
    run(python, "-m", "pip", "install", "--no-deps", "--ignore-installed", requirement)
    found = run(python, "-c", "import cellprice; print(cellprice.__file__)", cwd=folder)
    assert found.startswith(str(packages))
    return folder / "bin/cellprice", packages


def assert_runs_the_paper(*command, folder, **options):
    printed = run(*command, "--duration=1s", "--port=0", "--out=result", cwd=folder, **options)
    assert "result/report.html" in printed
    summary = json.loads((folder / "result/summary.json").read_text())
    assert summary["optimum"]["revenue"] == pytest.approx(2.307481, abs=1e-5)


def test_a_wheel_holds_every_file_and_runs(source, tmp_path):
    copy = shutil.copytree(source, tmp_path / "copy")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, copy)
    shutil.rmtree(copy)
    command, packages = install(*tmp_path.glob("*.whl"), tmp_path / "env")
    files = [path.relative_to(source / "services") for path in source.glob("services/**/*.*")]
    assert [path for path in files if not (packages / path).exists()] == []
    assert_runs_the_paper(command, "run", "paper", folder=tmp_path)
    services = yaml.safe_load(run(command, "compose", "paper", cwd=tmp_path))["services"]
    assert "build" not in services["console"]


def test_a_git_url_installs_and_runs(source, tmp_path):
    command, _ = install(f"git+{source.as_uri()}", tmp_path / "env")
    assert_runs_the_paper(command, "run", "paper", folder=tmp_path)


def test_the_run_script_makes_its_own_environment(source, tmp_path):
    environment = os.environ | {"CELLPRICE_VENV": str(tmp_path / "env"), "PYTHON": sys.executable}
    environment["PIP_NO_COMPILE"] = "0"  # pip reads it as the value of --compile; saves time
    assert_runs_the_paper(source / "scripts/run", folder=tmp_path, env=environment)


def test_every_dependency_has_a_tested_version():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = re.findall(r"^([\w-]+)==", (ROOT / "requirements.txt").read_text(), re.MULTILINE)
    assert {re.match(r"[\w-]+", each)[0] for each in wanted} <= set(pinned)
