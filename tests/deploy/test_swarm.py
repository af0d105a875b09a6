"""The Swarm stack on three engines, of which one is taken away."""

import os

import pytest

from cellprice.service.access import bearer
from clients import client
from commands import cellprice
from deploy.engine import built_image, known_interference
from deploy.swarm import swarm
from waiting import until

pytestmark = [pytest.mark.docker, pytest.mark.rig]

TOKEN = "sesame"
PATIENCE_S = 240
SLOW = ("--set=slot=5ms", "--set=report_every=50ms", "--set=measurement.every=100ms")


def test_the_run_goes_on_when_a_node_is_lost(tmp_path):
    image, stack = built_image(), tmp_path / "stack.yml"
    cellprice("compose", "paper", "--swarm", *SLOW, "--out", stack)
    with (
        swarm(("first", "second", "third"), image) as nodes,
        client(headers=bearer(TOKEN)) as api,
    ):
        manager = nodes["first"]

        def ask(method, path, **request):
            with manager.host.entered():
                return api.request(method, f"http://127.0.0.1:8470{path}", **request)

        def whole():
            state = ask("GET", "/state").json()
            return state["phase"] == "running" and not state["waiting_for"] and state

        def heard_with(least_ms):
            links = ask("GET", "/api/summary").json()["links"].values()
            delayed = all((link["round_trip_ms"]["max"] or 0) >= least_ms for link in links)
            return delayed and ask("GET", "/api/verdict").json()["state"] != "cell_lost"

        def places():
            rows = manager.docker(
                *("stack", "ps", "cellprice", "--filter=desired-state=running"),
                "--format={{.Name}} {{.Node}}",
            )
            pairs = (row.partition(" ") for row in rows.splitlines())
            return {task.removeprefix("cellprice_").partition(".")[0]: at for task, _, at in pairs}

        manager.docker("secret", "create", "cellprice_token", "-", input=TOKEN)
        variables = {"CELLPRICE_IMAGE": image, "CELLPRICE_CONSOLE_NODE": manager.name}
        manager.docker(
            *("stack", "deploy", "--resolve-image=never", f"--compose-file={stack}", "cellprice"),
            env={"PATH": os.environ["PATH"], **variables},
        )
        before = until(whole, PATIENCE_S, 0.5)
        until(lambda: heard_with(10), PATIENCE_S, 1)
        placed = places()
        assert set(placed.values()) == set(nodes)

        lost = next(placed[name] for name in before["stations"] if placed[name] != manager.name)
        moved = [name for name in before["stations"] if placed[name] == lost]
        nodes[lost].remove()

        def rejoined():
            state = whole()
            return state and all(
                state["stations"][name]["incarnation"] > before["stations"][name]["incarnation"]
                for name in moved
            )

        until(rejoined, PATIENCE_S, 0.5)
        assert lost not in places().values()
        assert ask("GET", "/state").json()["run"] == before["run"]
        # A delay that only new messages can show.
        fault = {"type": "latency", "latency": "700ms"}
        until(lambda: ask("POST", "/api/faults", json=fault).is_success)
        until(lambda: heard_with(1400), PATIENCE_S, 1)

        def measured():
            return known_interference(ask("GET", "/api/charts").json()).get("measured", [None])[-1]

        until(measured, PATIENCE_S, 1)
