"""Checkouts as other people's machines make them."""

import json
import os
import shutil
import subprocess
from types import SimpleNamespace

import pytest
import yaml

from deploy.engine import PAPER, ROOT, Stack, built_image, known_interference, make_private, run
from deploy.site import assert_runs_the_site, site_files
from manual.pages import commands

CHOSEN = {
    "CELLPRICE_SCENARIO": "site.toml",
    "CELLPRICE_METHOD": "pi_controller.py:PI",
    "CELLPRICE_TOKEN": "test-" * 8,
    "CELLPRICE_SLOWER": "2",
}


def clone(source, folder, umask=0o022):
    """As Git for Windows does by default."""
    command = ["git", "clone", "--quiet", "--config=core.autocrlf=true", source, folder]
    subprocess.run(command, check=True, umask=umask)
    return folder


def test_autocrlf_changes_no_file(source, tmp_path):
    copy = clone(source, tmp_path / "copy")
    names = run("git", "ls-files", "-z", cwd=source).split("\0")[:-1]
    assert [n for n in names if (copy / n).read_bytes() != (source / n).read_bytes()] == []


def test_selinux_does_not_stand_between_a_container_and_its_files():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert all("label:disable" in each["security_opt"] for each in services.values())


@pytest.fixture(scope="module")
def checkout(source, tmp_path_factory):
    """A clone that others cannot read. Its stack runs the README's commands, and comes up again
    after a pull, with a user's files. What was seen on the way is kept for the tests."""
    built_image()
    tmp_path = tmp_path_factory.mktemp("private")
    copy, image = clone(source, tmp_path / "copy", umask=0o027), f"cellprice-test-{os.getpid()}"
    shutil.copytree(ROOT / "wheels", copy / "wheels")
    make_private(copy / "wheels")
    keys = {"CELLPRICE_IMAGE": image, "CELLPRICE_PULL_POLICY": ""}
    keys["CELLPRICE_SLOWER"] = 4  # which leaves the processor to the second build
    try:
        with Stack(copy / "docker-compose.yml", major=2, **keys) as stack:
            seen = follow_the_readme(stack)
            scenario = copy / PAPER.relative_to(ROOT)
            scenario.write_text(scenario.read_text().replace('"paper"', '"pulled"'))
            stack.environment |= CHOSEN | {"CELLPRICE_FILES": str(site_files(tmp_path))}
            stack.compose("up", "--detach")
            stack.await_run()
            yield seen, stack
    finally:
        subprocess.run(["docker", "rmi", "--force", image], capture_output=True)


def follow_the_readme(stack):
    seen = SimpleNamespace(name=stack.await_run()["name"], containers=stack.containers())
    seen.up, fault, report = (
        words[2:] for words in commands(ROOT / "README.md") if words[0] == "docker"
    )
    seen.added = stack.cellprice(*fault[fault.index("cellprice") + 1 :])
    seen.saved = stack.cellprice(*report[report.index("cellprice") + 1 : report.index(">")])
    # The engine's own first check comes after a minute, which test_root_stack.py waits for.
    (console,) = json.loads(run("docker", "inspect", seen.containers["console"]))
    _, *health_check = console["Config"]["Healthcheck"]["Test"]
    seen.health = subprocess.run(["docker", "exec", console["Id"], *health_check]).returncode
    return seen


@pytest.mark.docker
def test_the_readmes_commands_work_on_a_private_checkout(checkout):
    seen, _ = checkout
    assert (seen.up, seen.name, seen.health) == (["up"], "paper", 0)
    assert "latency 100" in seen.added.stdout
    assert seen.saved.stdout.lower().startswith("<!doctype html>")
    assert "Outage" in seen.saved.stderr


@pytest.mark.docker
def test_up_follows_a_pull(checkout):
    seen, stack = checkout
    containers = stack.containers()
    assert not set(seen.containers.values()) & set(containers.values())
    assert "pulled" in stack.cellprice("check", "paper").stdout
    images = run("docker", "inspect", "--format={{.Image}}", *containers.values())
    assert len(set(images.split())) == 1


@pytest.mark.docker
def test_variables_choose_the_scenario_and_the_method(checkout):
    _, stack = checkout
    assert_runs_the_site(stack)
    stack.cellprice("fault", "add", "partition", "--cell", "s4")
    assert stack.get("/api/faults")[-1]["links"] == ["s4"]
    stack.cellprice("fault", "add", "partition")
    stack.await_run(seconds=stack.get("/api/faults")[-1]["start_s"] + 5)
    known = known_interference(stack.get("/api/charts"))
    assert known["measured"][-1] == pytest.approx(known["true"][-1], rel=0.3), "though cut off"
