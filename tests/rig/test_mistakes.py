"""Cells that are started first with wrong secrets, and a centre that listens on every address."""

import pytest

from certificates import self_signed
from rig.hosts import require_rig
from rig.machines import Machines
from waiting import until

pytestmark = pytest.mark.rig

EVERYWHERE = "--host=0.0.0.0"


def test_wrong_secrets_are_named_on_both_machines_and_right_ones_then_open_the_links(tmp_path):
    require_rig()
    with Machines(tmp_path) as machines:
        foreign = self_signed(tmp_path, "192.0.2.1")["CELLPRICE_TLS_CA"]
        machines.start("a", CELLPRICE_TOKEN="another")
        machines.start("b", CELLPRICE_TLS_CA=foreign)
        until(lambda: all("Connection refused" in machines.log(name) for name in "ab"))
        machines.start("proxy", "--host=127.0.0.1")
        machines.start("console", EVERYWHERE, "--proxy=https://127.0.0.1:8474", "--stations=a,b")
        until(lambda: "the token is wrong" in machines.log("a"))
        until(lambda: "its certificate is refused" in machines.log("b"))
        until(lambda: len(machines.state()["problems"]) == 2)
        status = machines.cellprice("status").stdout
        assert f"a station at {machines.edge.backhaul} is refused: the token is wrong" in status
        assert "TLS handshakes keep failing" in status

        machines.start("mbs", EVERYWHERE)
        for name in "ab":
            machines.kill(name)
            machines.start(name)
        machines.await_links()
        until(lambda: machines.state()["problems"] == [])
