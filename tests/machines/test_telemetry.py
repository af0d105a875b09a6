"""What a station sends on a narrow line, and what the console takes."""

import json
import math
import random
import zlib

import httpx
import numpy as np
import pytest
from pydantic import ValidationError

from cellprice.service.access import MAX_BODY_BYTES, Access
from cellprice.service.app import service_app
from cellprice.station.outbox import Outbox, size_of
from cellprice.station.pace import CHECK_IN_S, Pace
from cellprice.wire.telemetry import Batch

BYTES_A_SECOND = 2000


def fill(outbox, start_s, end_s):
    """A batch at each whole second."""
    for time_s in range(int(start_s), int(end_s)):
        outbox.add_sample(time_s, {"price": np.ones(1)})
        outbox.seal(bytes(BYTES_A_SECOND), final=False)


def test_the_newest_batch_goes_first_with_the_oldest_that_fit():
    outbox = Outbox(1, {"price": ["a"]})
    fill(outbox, 0, 10)
    each = size_of(outbox.choose()[0][0])
    for room, seqs, owed_from_s in ((0, [0, 9], 1), (4 * each, [0, 1, 2, 9], 3)):
        batches, owed = outbox.choose(room)
        assert ([batch.seq for batch in batches], owed) == (seqs, owed_from_s)


@pytest.mark.parametrize(
    ("bytes_a_second", "end_s"),
    [(12_000, 1000), (48_000, math.inf), (1e6, math.inf), (1e9, math.inf)],
)
@pytest.mark.parametrize("round_trip_s", [0.001, 0.05, 0.52])
def test_a_backlog_is_delivered_without_holding_the_line(bytes_a_second, end_s, round_trip_s):
    """The narrowest line delivers it only after the run's end."""
    outbox, pace, now_s, longest_s = Outbox(1, {"price": ["a"]}), Pace(), 300.0, 0.0
    random.seed(1)
    pace.took(round_trip_s, 0)
    fill(outbox, 0, now_s)
    while outbox and now_s < 3000:
        batches, _ = outbox.choose(pace.room_bytes(loop_running=True))
        size = sum(map(size_of, batches))
        longest_s = max(longest_s, size / bytes_a_second)
        pace.took(round_trip_s + size / bytes_a_second, size)
        outbox.forget(batches)
        period_s = pace.last_s + pace.rest_s(behind=True)
        if outbox and (now_s < end_s):
            fill(outbox, now_s, now_s := now_s + period_s)
    assert not outbox
    assert longest_s <= max(0.06, 2 * (BYTES_A_SECOND + 1100) / bytes_a_second)


def test_one_slow_answer_does_not_slow_check_ins():
    pace = Pace()
    for seconds in (0.002, 0.002, 3.0):
        pace.took(seconds, 2000)
    assert pace.rest_s(behind=True) < CHECK_IN_S


def test_plain_rows_are_the_same_as_packed_values():
    keys = {"incarnation": 1, "seq": 0, "times_s": [0, 0.05]}
    batch = Batch.model_validate_json(json.dumps(keys | {"rows": [[1, None], [2.5, 3]]}))
    np.testing.assert_array_equal(np.frombuffer(batch.values), [1, np.nan, 2.5, 3])
    for rows in ([[1, 2]], [[1], [2, 3, 4]]):
        with pytest.raises(ValidationError):
            Batch(**keys, rows=rows)


@pytest.fixture
async def service(monkeypatch):
    monkeypatch.setenv("CELLPRICE_PUBLIC_URL", "https://Lab.example:8443/cellprice/")
    app = service_app("test", Access.for_host("127.0.0.1"), state=dict, metrics=list)

    @app.post("/echo")
    async def echo(body: dict) -> dict:
        return body

    transport = httpx.ASGITransport(app)
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
        yield client


async def test_a_compressed_body_is_read_and_has_the_same_limit(service):
    async def post(content):
        headers = {"content-encoding": "deflate", "content-type": "application/json"}
        return await service.post("/echo", content=content, headers=headers)

    assert (await post(zlib.compress(b'{"a": 1}'))).json() == {"a": 1}
    assert (await post(b'{"a": 1}')).status_code == 400
    assert (await post(zlib.compress(bytes(MAX_BODY_BYTES + 1), 1))).status_code == 413


@pytest.mark.parametrize(
    ("origin", "status"),
    [("https://lab.example:8443", 200), ("https://lab.example", 403), ("null", 403)],
)
async def test_behind_a_reverse_proxy_only_the_public_page_may_change_things(
    service, origin, status
):
    answer = await service.post("/echo", json={}, headers={"origin": origin})
    assert answer.status_code == status
    assert status == 200 or "CELLPRICE_PUBLIC_URL" in answer.json()["error"]


def test_a_wide_line_is_not_paced_until_a_large_check_in_runs_out_of_time():
    pace = Pace(wide=True)
    for seconds in (0.002, 0.5, 0.5, 0.5, 0.5):
        pace.took(seconds, 2000)
    pace.failed(2000)
    assert (pace.room_bytes(loop_running=True), pace.rest_s(behind=True)) == (2**20, 0)
    pace.failed(2**20)
    assert pace.room_bytes(loop_running=True) == 0
