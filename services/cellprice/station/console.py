"""A station's line to the console."""

import asyncio
import functools
import logging
import os
import time
import zlib
from typing import Any, TypeVar
from urllib.parse import urlsplit

import httpx
from pydantic import BaseModel, ValidationError

from cellprice.scenario.plan import Plan
from cellprice.service.access import bracketed, is_local
from cellprice.service.sockets import name_towards
from cellprice.station.outbox import Outbox, size_of
from cellprice.station.pace import Pace
from cellprice.wire.telemetry import CHECK_IN_PATH, PLAN_PATH, CheckIn, CheckInReply
from cellprice.wire.transport import refusal

log = logging.getLogger(__name__)

_FIRST_PATIENCE_S = 1.0
"""Short, because a restarted station waits this long before it goes on alone."""
_PATIENCE_S = (5.0, 320.0)
"""It doubles each time that it runs out, so that a large plan gets through a narrow line."""
_MOST_COMPRESSED_BYTES = 2**16
"""Only a quick line carries more, and compressing it would hold up slots."""

_Answer = TypeVar("_Answer", bound=BaseModel)


class ConsoleConnection:
    """Calls give None when the console does not answer. Each new cause is logged once."""

    def __init__(self, client: httpx.AsyncClient, url: str) -> None:
        self.reachable = False
        self.status: int | None = None
        """That of the last answer, if there was one."""
        ours = "CELLPRICE_LIFELINE_FD", "CELLPRICE_PRIVATE_NETWORK"  # a local run, or Compose
        self.pace = Pace(wide=any(map(os.environ.get, ours)))
        self._client = client
        self._url = url.rstrip("/")
        self._patience_s = {CHECK_IN_PATH: _FIRST_PATIENCE_S, PLAN_PATH: _PATIENCE_S[0]}
        self._causes: dict[str, set[str]] = {CHECK_IN_PATH: set(), PLAN_PATH: set()}
        self.link_url = functools.cache(self._link_url)
        self._told_s: float | None = None
        self._told_at = 0.0

    def run_time_s(self, slower: float) -> float | None:
        """The run's time now, by the last reply."""
        if self._told_s is None:
            return None
        return self._told_s + (time.monotonic() - self._told_at) / slower

    def _link_url(self, address: str) -> str:
        """A station that joined by TLS never sends the token without it. Loopback means the
        console's machine."""
        host, _, port = address.rpartition(":")
        if is_local(host.strip("[]")):
            host = self._far_host or host
        return f"{self._url.partition(':')[0].lower()}://{host}:{port}"

    @functools.cached_property
    def _far_host(self) -> str | None:
        """The console's, unless that is this machine."""
        host = urlsplit(self._url).hostname or ""
        return None if name_towards(self._url) == host else bracketed(host)

    async def check_in(self, check_in: CheckIn, outbox: Outbox | None) -> CheckInReply | None:
        """It takes from the outbox what the line has room for."""
        check_in.round_trip_ms = round(self.pace.round_trip_s() * 1e3)
        if outbox:
            room_bytes = self.pace.room_bytes(loop_running=check_in.phase != "finished")
            check_in.batches, check_in.owed_from_s = outbox.choose(room_bytes)
        body, headers = check_in.model_dump_json(exclude_defaults=True).encode(), {}
        if check_in.batches and len(body) <= _MOST_COMPRESSED_BYTES:
            body, headers = zlib.compress(body, 1), {"content-encoding": "deflate"}
        headers["content-type"], began = "application/json", time.monotonic()
        reply = await self._ask(CheckInReply, "POST", CHECK_IN_PATH, content=body, headers=headers)
        sent_bytes = sum(map(size_of, check_in.batches))
        if reply is None:
            self.pace.failed(sent_bytes * (self._patience_s[CHECK_IN_PATH] > _PATIENCE_S[0]))
            return None
        self._told_s, self._told_at = reply.time_s, time.monotonic()
        self.pace.took(self._told_at - began, sent_bytes)
        if outbox and reply.stored:
            outbox.forget(check_in.batches)
        return reply

    async def plan(self, run: str) -> Plan | None:
        return await self._ask(Plan, "GET", PLAN_PATH, params={"run": run})

    async def _ask(
        self, answer: type[_Answer], method: str, path: str, **request: Any
    ) -> _Answer | None:
        patience_s, self._patience_s[path] = self._patience_s[path], _PATIENCE_S[0]
        causes, self.status = self._causes[path], None
        try:
            async with asyncio.timeout(patience_s):
                response = await self._client.request(method, self._url + path, **request)
            self.status = response.status_code
            if response.is_success:
                result = answer.model_validate_json(response.content)
                if causes:
                    log.info("the console answers")
                causes.clear()
                self.reachable = True
                return result
            cause = refusal(response)
        except TimeoutError:
            self._patience_s[path] = min(max(2 * patience_s, _PATIENCE_S[0]), _PATIENCE_S[1])
            cause = "no answer"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = str(error) or "no answer"
        except ValidationError:
            cause = "the answer is not that of a console of this release"
        if cause not in causes:
            causes.add(cause)
            log.warning("waiting for the console at %s: %s", self._url, cause)
        self.reachable = False
        return None
