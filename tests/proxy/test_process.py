"""The command: its files, its access rules and its restart."""

import asyncio
import contextlib
import json
import socket

import pytest

from cellprice.errors import InputError
from cellprice.proxy.config import read_config
from cellprice.proxy.registry import Registry
from cellprice.proxy.saved import StateFile
from cellprice.proxy.specs import ProxySpec
from forks import programs
from proxy.rig import COMMAND, HOUR_MS, Link, Rig, environment, toxic
from waiting import eventually, until

PROXY = {"name": "café", "upstream": "127.0.0.1:0"}


def refusal(*arguments):
    result = programs.run([*COMMAND, *arguments], env=environment(), timeout_s=60)
    assert "Traceback" not in result.stderr
    return result.returncode, result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_config_loads_however_it_was_saved(tmp_path, encoding):
    text = json.dumps([PROXY | {"toxics": [toxic("loss")]}], indent=2, ensure_ascii=False)
    (tmp_path / "c.json").write_text(text, encoding, newline="\r\n")
    (spec,) = read_config(tmp_path / "c.json")
    assert (spec.name, spec.toxics[0].type) == ("café", "loss")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps([PROXY | {"toxic": [toxic("loss")]}]), r"0\.toxic: Extra"),
        (json.dumps([PROXY | {"toxics": [toxic("loss", {"p": 1})]}]), r"0\.toxics\.0: .* 'p'"),
        ('[{"toxics": [], "toxics": []}]', "given twice"),
        ("[\n{,}]", "line 2, column 2"),
        ("{}", "array"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(6),
)
def test_a_bad_config_is_named(tmp_path, text, cause):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(InputError, match=rf"c\.json: .*{cause}"):
        read_config(tmp_path / "c.json")


def test_a_file_that_is_no_state_is_not_overwritten(tmp_path):
    (tmp_path / "notes").write_text("mine")
    status, message = refusal("--port", 0, "--state", tmp_path / "notes")
    assert (status, (tmp_path / "notes").read_text()) == (2, "mine")
    assert "not a state file" in message


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, message = refusal("--port", port := taken.getsockname()[1])
    assert status == 1
    assert f"port {port}" in message


def test_without_a_token_nothing_listens_beyond_loopback(rig):
    status, message = refusal("--port", 0, "--host", "0.0.0.0")
    assert status == 2
    assert "CELLPRICE_TOKEN" in message
    response = rig.api.post("/proxies", json=PROXY | {"listen": "0.0.0.0:0"})
    assert response.json()["listen"].startswith("127.0.0.1:")
    response = rig.api.patch("/proxies/café", json={"listen": "192.0.2.1:0", "enabled": False})
    assert response.status_code == 400
    assert "CELLPRICE_TOKEN" in response.json()["error"]


def test_with_a_token_changes_need_it_and_links_may_listen_anywhere(tmp_path):
    spec = PROXY | {"listen": "0.0.0.0:0", "enabled": False}
    with Rig(tmp_path / "log", CELLPRICE_TOKEN="secret") as rig:
        assert rig.api.post("/proxies", json=spec).status_code == 401
        response = rig.api.post("/proxies", json=spec, headers={"authorization": "Bearer secret"})
        assert response.json()["listen"] == "0.0.0.0:0"


@pytest.mark.slow
def test_a_killed_proxy_comes_back_as_it_was(tmp_path):
    state = tmp_path / "state"
    toxics = [
        toxic("loss", {"probability": 1}, count=5),
        toxic("latency", {"latency": 1}, duration=HOUR_MS),
        toxic("partition", start_after=HOUR_MS),
    ]
    with Link(None, "link") as link:
        with Rig(tmp_path / "a", "--state", state) as link.rig:
            api = link.rig.api
            api.post("/populate", json=[link.spec | {"toxics": toxics}, PROXY | {"enabled": False}])
            assert link.carry_lines(3) == []
            until(lambda: json.loads(state.read_text())["toxics"][0]["remaining"] == 2)
            proxies, before = api.get("/proxies").json(), api.get("/state").json()
            link.add(toxic("timeout", duration=100))  # over before the next one is up
        with Rig(tmp_path / "b", "--state", state) as link.rig:
            assert link.rig.api.get("/proxies").json() == proxies
            after = link.rig.api.get("/state").json()
            assert after["seed"] == before["seed"]
            assert after["incarnation"] > before["incarnation"]
            assert link.carry_lines(4) == [2, 3]


async def test_a_state_file_that_cannot_be_written_is_tried_again(tmp_path, caplog):
    state_file = StateFile(tmp_path / "later" / "state")
    with contextlib.closing(Registry(1, beyond_loopback=False)) as registry:
        await registry.create(ProxySpec(**PROXY))
        await state_file.save(registry)
        assert "cannot write" in caplog.text
        (tmp_path / "later").mkdir()
        await state_file.refresh(registry)
    assert state_file.load().proxies[0].name == "café"


async def test_a_connection_past_the_limit_is_closed(monkeypatch):
    monkeypatch.setattr("cellprice.proxy.link.MAX_CONNECTIONS", 2)
    with (
        contextlib.closing(Registry(1, beyond_loopback=False)) as registry,
        socket.create_server(("127.0.0.1", 0)) as server,
    ):
        upstream = f"127.0.0.1:{server.getsockname()[1]}"
        link = await registry.create(ProxySpec(name="a", upstream=upstream))
        clients = [await asyncio.open_connection(*link.listen) for _ in range(3)]
        assert await asyncio.wait_for(clients[2][0].read(), 30) == b""
        assert len(link.connections) == 2
        registry.delete("a")
        for _, writer in clients:
            writer.close()
        await eventually(lambda: registry.context.occupancy.connections == 0)
