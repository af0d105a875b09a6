"""The console's client of the proxy's control API."""

import asyncio
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote

import httpx
from pydantic_core import from_json

from cellprice.console.faults import Entry
from cellprice.errors import CellpriceError, InputError
from cellprice.faults.base import LinkFault
from cellprice.faults.toxics import toxic_requests
from cellprice.service.access import bracketed, is_local
from cellprice.wire.transport import refusal

_TIMEOUT_S = 10.0

Placement = tuple[str, str]
"""A link, and the name of a toxic on it."""


class ProxyClient:
    """Raises ``InputError`` for what the proxy refuses, and ``CellpriceError`` while it is down."""

    def __init__(
        self,
        client: httpx.AsyncClient,
        url: str,
        links_host: str,
        link_ports: Mapping[str, int] | None = None,
    ) -> None:
        """A link that ``link_ports`` does not name takes a free port."""
        self.tls = httpx.URL(url).scheme == "https"
        self.created: set[str] = set()
        """The links that this process has asked for."""
        self._client = client
        self._url = url.rstrip("/")
        host = httpx.URL(url).host
        at_links_host = is_local(host) and not is_local(links_host)
        self._dial_host = bracketed(links_host if at_links_host else host)
        self._links_host = bracketed(links_host)
        self._link_ports = link_ports or {}
        self._listed: dict[str, Any] | None = None

    async def state(self) -> dict[str, Any]:
        """The proxy's newest delays, with its links and toxics. Those take a large proxy long to
        list, and are asked for only when they may have changed."""
        listed, self._listed = self._listed, None
        delays = await self._get("/delays", "delays_ms")
        if listed is None or delays["revision"] != listed["revision"]:
            listed = await self._get("/state", "links") | {"revision": delays["revision"]}
        self._listed = listed
        return listed | delays

    async def events(self, after: int) -> dict[str, Any]:
        return await self._get(f"/events?after={after}", "events")

    async def create(self, upstreams: dict[str, str]) -> None:
        links = [
            {
                "name": name,
                "listen": f"{self._links_host}:{self._link_ports.get(name, 0)}",
                "upstream": upstream,
                "tls": self.tls,
            }
            for name, upstream in upstreams.items()
        ]
        await self._call("POST", "/populate", links)
        self.created |= upstreams.keys()

    async def keep_slower(self, slower: float) -> None:
        """Set the speed of the proxy's time, if its last state had another."""
        if self._listed and self._listed.get("slower", 1.0) != slower:
            await self._call("PUT", "/slower", {"slower": slower})
            self._listed = None

    async def update(self, link: str, **keys: object) -> None:
        """Unlike creating it anew, this keeps its toxics."""
        await self._call("POST", "/proxies/" + quote(link, safe="").replace(".", "%2E"), keys)

    async def change(
        self,
        *,
        remove: Iterable[Placement] = (),
        add: Iterable[tuple[Entry, list[Placement]]] = (),
        now_s: float = 0.0,
        seed: int = 0,
    ) -> None:
        """Remove toxics and place faults' toxics, at one instant."""
        removals = [{"proxies": [link], "name": name} for link, name in remove]
        additions = []
        for entry, placements in add:
            if not isinstance(entry.fault, LinkFault):
                continue
            for toxic in toxic_requests(entry.id, entry.fault, now_s - entry.start_s, seed):
                if links := [link for link, name in placements if name == toxic["name"]]:
                    additions.append({"proxies": links, "toxic": toxic})
        if removals or additions:
            await self._call("POST", "/batch", {"remove": removals, "add": additions})

    def dial_address(self, listen: str) -> str:
        """Stations reach the proxy by the same name as the console does, if that can be done."""
        return f"{self._dial_host}:{listen.rpartition(':')[2]}"

    async def _get(self, path: str, key: str) -> dict[str, Any]:
        response = await self._call("GET", path)
        try:
            answer = from_json(response.content)
        except ValueError:
            answer = None
        if not (isinstance(answer, dict) and key in answer and "incarnation" in answer):
            raise CellpriceError(f"what answers at {self._url} is not a cellprice proxy")
        return answer

    async def _call(self, method: str, path: str, body: object = None) -> httpx.Response:
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                response = await self._client.request(method, self._url + path, json=body)
        except (httpx.HTTPError, TimeoutError) as error:
            cause = str(error) or "no answer"
            raise CellpriceError(f"the proxy at {self._url} does not answer: {cause}") from None
        if not response.is_success:
            kind = InputError if response.status_code in (400, 413) else CellpriceError
            raise kind(f"the proxy refuses: {refusal(response)}")
        return response
