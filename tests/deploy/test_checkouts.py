"""Checkouts as other people's machines make them."""

import json
import os
import shutil
import subprocess

import pytest
import yaml

from deploy.engine import ROOT, Stack, built_image, make_private, run
from manual.pages import commands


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
    """A clone that others cannot read, and its stack."""
    built_image()
    tmp_path = tmp_path_factory.mktemp("private")
    copy, image = clone(source, tmp_path / "copy", umask=0o027), f"cellprice-test-{os.getpid()}"
    shutil.copytree(ROOT / "wheels", copy / "wheels")
    make_private(copy / "wheels")
    keys = {"CELLPRICE_IMAGE": image, "CELLPRICE_PULL_POLICY": ""}
    keys["CELLPRICE_SLOWER"] = 4  # which leaves the processor to the second build
    try:
        with Stack(copy / "docker-compose.yml", major=2, **keys) as stack:
            assert stack.await_run()["name"] == "paper"
            yield copy, stack
    finally:
        subprocess.run(["docker", "rmi", "--force", image], capture_output=True)


@pytest.mark.docker
def test_the_readmes_commands_work_on_a_private_checkout(checkout):
    _, stack = checkout
    up, fault, report = (
        words[2:] for words in commands(ROOT / "README.md") if words[0] == "docker"
    )
    assert up == ["up"]
    added = stack.cellprice(*fault[fault.index("cellprice") + 1 :])
    saved = stack.cellprice(*report[report.index("cellprice") + 1 : report.index(">")])
    assert "latency 100" in added.stdout
    assert saved.stdout.lower().startswith("<!doctype html>")
    assert "Outage" in saved.stderr


@pytest.mark.docker
def test_a_private_checkout_is_healthy_and_up_follows_a_pull(checkout):
    copy, stack = checkout
    before = stack.containers()
    # The engine's own first check comes after a minute, which test_root_stack.py waits for.
    (console,) = json.loads(run("docker", "inspect", before["console"]))
    _, *health_check = console["Config"]["Healthcheck"]["Test"]
    run("docker", "exec", before["console"], *health_check)
    scenario = copy / "services/cellprice/scenario/builtin/paper.toml"
    scenario.write_text(scenario.read_text().replace('"paper"', '"pulled"'))
    stack.compose("up", "--detach")
    assert stack.await_run()["name"] == "pulled"
    assert not set(before.values()) & set(stack.containers().values())
