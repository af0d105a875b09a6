"""The survival promises under random faults and kills. CELLPRICE_CHAOS_SEED gives other storms."""

import dataclasses
import os
import shutil
import sqlite3

import pytest

from cellprice.record.reader import Record
from chaos.promises import broken_promises
from chaos.storm import short_storm
from chaos.victims import containers, local_processes
from deploy.engine import PAPER, Stack, run

pytestmark = pytest.mark.slow

SEED = int(os.environ.get("CELLPRICE_CHAOS_SEED", "1"))


@pytest.fixture(scope="module")
def local_storm(tmp_path_factory):
    out = tmp_path_factory.mktemp("storm") / "run"
    with local_processes(out, SEED, "assp") as victim:
        return out, short_storm(victim, SEED)


def test_local_processes_survive(local_storm):
    assert broken_promises(*local_storm) == []


def test_the_checks_notice_lost_telemetry_and_a_missing_restart(local_storm, tmp_path):
    out, history = local_storm
    copy = shutil.copytree(out, tmp_path / "copy")
    database = sqlite3.connect(copy / "run.sqlite")
    with database:
        database.execute("DELETE FROM batches WHERE station != 'mbs' AND end_s > 0.5")
    database.close()
    twice = dataclasses.replace(history, kills=history.kills * 2)
    found = "\n".join(broken_promises(copy, twice))
    assert "never rejoined" in found
    assert "proxy was killed 2 times and restarted 1" in found
    assert "were counted than it had run" in found


@pytest.mark.docker
def test_containers_survive_and_a_killed_console_leaves_a_record(tmp_path):
    out, files = tmp_path / "run", tmp_path / "files"
    files.mkdir()
    (files / "long_slots.toml").write_text(PAPER.read_text().replace('"1ms"', '"5ms"'))
    run("chmod", "-R", "a+rX", files)
    chosen = {"CELLPRICE_SCENARIO": "long_slots.toml", "CELLPRICE_METHOD": "robust"}
    with Stack(CELLPRICE_FILES=files, **chosen) as stack, containers(stack, out) as victim:
        history = short_storm(victim, SEED + 1)
    with Record(out) as record:
        assert not record.ended
    assert broken_promises(out, history) == []
