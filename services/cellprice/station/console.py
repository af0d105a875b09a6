"""A station's line to the console."""

import asyncio
import logging
import time
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import CHECK_IN_PATH, PLAN_PATH, Batch, CheckIn, CheckInReply
from cellprice.wire.transport import refusal

log = logging.getLogger(__name__)

_FIRST_TIMEOUT_S = 1.0
"""Short, because a restarted station waits this long before it goes on alone."""
_TIMEOUT_S = 5.0

_Answer = TypeVar("_Answer", bound=BaseModel)


class ConsoleConnection:
    """Calls give None when the console does not answer; the cause is logged once an outage."""

    def __init__(self, client: httpx.AsyncClient, url: str) -> None:
        self.reachable = False
        self.scheme = url.partition(":")[0].lower()
        self._client = client
        self._url = url.rstrip("/")
        self._asked = False
        self._told_s: float | None = None
        self._told_at = 0.0

    def run_time_s(self, slower: float) -> float | None:
        """The run's time now, by the last reply."""
        if self._told_s is None:
            return None
        return self._told_s + (time.monotonic() - self._told_at) / slower

    async def check_in(self, check_in: CheckIn, batches: list[Batch]) -> CheckInReply | None:
        reply = await self._ask(
            CheckInReply,
            "POST",
            CHECK_IN_PATH,
            content=check_in.model_copy(update={"batches": batches}).model_dump_json(),
            headers={"content-type": "application/json"},
        )
        if reply:
            self._told_s, self._told_at = reply.time_s, time.monotonic()
        return reply

    async def plan(self, run: str) -> Plan | None:
        return await self._ask(Plan, "GET", PLAN_PATH, params={"run": run})

    async def _ask(
        self, answer: type[_Answer], method: str, path: str, **request: Any
    ) -> _Answer | None:
        first, self._asked = not self._asked, True
        try:
            async with asyncio.timeout(_FIRST_TIMEOUT_S if first else _TIMEOUT_S):
                response = await self._client.request(method, self._url + path, **request)
            if response.is_success:
                result = answer.model_validate_json(response.content)
                if not (self.reachable or first):
                    log.info("the console answers")
                self.reachable = True
                return result
            cause = refusal(response)
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
            cause = str(error) or "no answer"
        except ValidationError:
            cause = "the answer is not a console's"
        if self.reachable or first:
            log.warning("waiting for the console at %s: %s", self._url, cause)
        self.reachable = False
        return None
