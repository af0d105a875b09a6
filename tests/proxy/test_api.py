"""The control API's shapes, refusals and limits."""

import json
import os
import subprocess
import sys

import pytest

from cellprice.proxy.limits import MAX_PROXIES, MAX_TOXICS
from cellprice.scenario.model import MAX_CELLS
from proxy.rig import Rig, read_to_end, toxic, transit_s

NOWHERE = "127.0.0.1:0"


def test_a_toxic_has_toxiproxys_defaults_and_an_update_merges(make_link):
    link = make_link()
    created = link.call("POST", "/toxics", {"type": "latency", "name": "", "attributes": None})
    expected = {"name": "latency_downstream", "type": "latency", "stream": "downstream"}
    expected |= {"toxicity": 1, "attributes": {"latency": 0, "jitter": 0}}
    assert (created.status_code, created.json()) == (200, expected)
    path = "/toxics/latency_downstream"
    link.call("POST", path, expected | {"attributes": {"latency": 5}, "toxicity": 0.5})
    link.call("PATCH", path, {"attributes": {"jitter": 2}})
    expected |= {"toxicity": 0.5, "attributes": {"latency": 5, "jitter": 2}}
    assert link.call("GET", "/toxics").json() == link.call("GET").json()["toxics"] == [expected]
    assert '"latency":5,' in link.call("GET", path).text  # typed clients refuse 5.0
    assert link.call("DELETE", path).status_code == 204


def test_a_whole_proxy_sent_back_changes_nothing(make_link):
    link = make_link(toxic("latency"))
    client, server = link.connect()
    shown = link.call("GET").json()
    assert link.call("POST", body=shown | {"toxics": None, "Logger": {}}).json() == shown
    transit_s(client, server)


def test_any_content_type_is_read_as_json(rig):
    body = json.dumps({"name": "a", "upstream": NOWHERE, "toxics": None})
    form = {"content-type": "application/x-www-form-urlencoded"}
    assert rig.api.post("/proxies", content=body, headers=form).status_code == 201


@pytest.mark.parametrize("name", ["cell 1 ↔ mbs", "a?b#c%20", '"<b>\\', "toxics"])
def test_a_name_is_any_text(make_link, name):
    assert make_link(name=name).call("GET").json()["name"] == name


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("/proxies", {"name": "a"}, 400, "upstream"),
        ("/proxies", {"name": "a/b", "upstream": NOWHERE}, 400, "slash"),
        ("/proxies", {"name": "a", "upstream": "redis"}, 400, "host:port"),
        ("/proxies", {"name": "a", "upstream": NOWHERE, "listen": ":70000"}, 400, "host:port"),
        ("/proxies", {"name": "link", "upstream": NOWHERE}, 409, "proxy already exists"),
        ("/proxies/none", {}, 404, "proxy not found"),
        ("/proxies/link/toxics/none", {}, 404, "toxic not found"),
        ("/proxies/link/toxics", toxic("loss"), 409, "toxic already exists"),
        ("/proxies/link/toxics", toxic("lag"), 400, "invalid toxic type"),
        ("/proxies/link/toxics", toxic("latency", stream="up"), 400, "either upstream"),
        ("/proxies/link/toxics", toxic("latency", {"latncy": 1}), 400, "it takes latency"),
        ("/proxies/link/toxics", toxic("latency", {"latency": -1}), 400, "latency"),
        ("/proxies/link/toxics", toxic("latency", {"latency": float("nan")}), 400, "finite"),
        ("/proxies/link/toxics", toxic("latency", {"latency": 10**400}), 400, "latency"),
        ("/proxies/link/toxics", toxic("latency", name="\ud800"), 400, "name"),
        ("/proxies/link/toxics", toxic("latency", duraton=5), 400, "duraton"),
        (
            "/proxies/link/toxics",
            toxic("trace", {"times_ms": [1, 0], "delays_ms": [1, 1]}),
            400,
            "decrease",
        ),
        ("/proxies/link/toxics/loss", {"attributes": {"probability": 2}}, 400, "probability"),
        ("/populate", [{"name": "a", "upstream": NOWHERE}] * 2, 400, "twice"),
        ("/populate", [{"name": "a", "upstream": NOWHERE}] * (MAX_PROXIES + 1), 400, "at most"),
        ("/batch", {"add": [{"proxies": ["link", "none"], "toxic": toxic("ramp")}]}, 404, "none"),
        (
            "/batch",
            {
                "remove": [{"proxies": ["link"], "name": "loss"}],
                "add": [
                    {"proxies": ["link"], "toxic": toxic("ramp", name=str(number))}
                    for number in range(MAX_TOXICS + 1)
                ],
            },
            400,
            "at most",
        ),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(make_link, rig, path, body, status, cause):
    make_link(toxic("loss"))
    before = rig.api.get("/proxies").json()
    response = rig.api.post(path, content=json.dumps(body))
    assert response.status_code == response.json()["status"] == status
    assert cause in response.json()["error"]
    assert rig.api.get("/proxies").json() == before


@pytest.mark.parametrize("body", [b"", b"{", b"\xff", b"[" * 100_000, b"[]"], ids=range(5))
def test_a_body_that_is_no_object_is_a_400(rig, body):
    assert rig.api.post("/proxies", content=body).status_code == 400


@pytest.mark.slow
def test_the_largest_scenario_has_a_link_for_every_cell(tmp_path):
    links = [{"name": f"s{n}", "upstream": NOWHERE} for n in range(MAX_CELLS)]
    with Rig(tmp_path / "log") as own:
        if own.api.get("/state").json()["open_files_limit"] < 2 * MAX_CELLS:
            pytest.skip("the hard limit on open files is too low")
        made = own.api.post("/populate", json=links, timeout=120).json()["proxies"]
    assert len({each["listen"] for each in made}) == MAX_CELLS


def test_a_taken_port_fails_the_whole_populate(make_link, rig):
    taken = make_link().spec["upstream"]
    specs = [
        {"name": "a", "upstream": NOWHERE},
        {"name": "b", "upstream": NOWHERE, "listen": taken},
    ]
    response = rig.api.post("/populate", json=specs)
    assert response.status_code == 409
    assert taken.split(":")[1] in response.json()["error"]
    assert list(rig.api.get("/proxies").json()) == ["link"]


def test_a_proxy_cannot_be_its_own_upstream(make_link, rig):
    link = make_link()
    response = rig.api.post(link.path, json={"upstream": link.state()["listen"]})
    assert (response.status_code, link.state()["upstream"]) == (400, link.spec["upstream"])


def test_populate_leaves_a_match_alone_and_replaces_the_rest(make_link, rig):
    link = make_link(toxic("latency"))
    client, server = link.connect()
    response = rig.api.post("/populate", json=[link.spec | {"toxics": [toxic("ramp")]}])
    assert (response.status_code, response.json()) == (201, {"proxies": [link.call("GET").json()]})
    assert link.state()["toxics"] == ["latency", "ramp"]
    transit_s(client, server)
    rig.api.post("/populate", json=[link.spec | {"upstream": NOWHERE}])
    assert (read_to_end(client), link.state()["toxics"]) == (b"", [])


def test_every_change_is_an_event(make_link, rig):
    seen = max((event["id"] for event in rig.api.get("/events").json()["events"]), default=0)
    a, _ = make_link(toxic("loss"), name="a"), make_link(name="b")
    batch = {
        "remove": [{"proxies": ["a", "b"], "name": "loss"}],
        "add": [{"proxies": ["a", "b"], "toxic": toxic("ramp")}],
    }
    assert rig.api.post("/batch", json=batch).status_code == 204
    a.call("PATCH", "/toxics/ramp", {"attributes": {"end": 9}})
    a.call("PATCH", body={"enabled": False})
    rig.api.post("/reset")
    events = rig.api.get("/events", params={"after": seen}).json()["events"]
    assert [f"{e['proxy']} {e['toxic']['type']} {e['kind']}" for e in events] == [
        *("a loss started", "a loss ended", "a ramp started", "b ramp started"),
        *("a ramp ended", "a ramp started", "a disabled started"),
        *("a ramp ended", "b ramp ended", "a disabled ended"),
    ]
    assert events[5]["toxic"]["attributes"]["end"] == 9


@pytest.mark.parametrize("headers", [{"origin": "http://site.test"}, {"host": "site.test"}])
def test_a_browser_on_another_site_changes_nothing(make_link, rig, headers):
    link = make_link(toxic("loss"))
    assert rig.api.post("/reset", headers=headers).status_code == 403
    assert link.state()["toxics"] == ["loss"]


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(make_link, rig, tmp_path):
    """No connection is made to a proxy, so generated upstreams are never looked up or dialled."""
    make_link(toxic("latency"))
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"path.proxy" = "link"\n"path.toxic" = "latency"\n'
    )
    result = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{rig.url}/openapi.json"),
            *("--checks=not_a_server_error", "--phases=coverage,fuzzing", "--max-examples=15"),
            *("--seed=1", "--exclude-method=DELETE", "--suppress-health-check=all"),
        ],
        cwd=tmp_path,
        env=os.environ | {"no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert rig.api.get("/health").json()["status"] == "ok"
