"""The state file, from which a killed proxy comes back as it was."""

import asyncio
import json
import logging
import time
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt, ValidationError

from cellprice.errors import InputError
from cellprice.files import write_whole
from cellprice.proxy.address import Address
from cellprice.proxy.clock import TIME
from cellprice.proxy.registry import Registry
from cellprice.proxy.specs import ProxySpec, ToxicSpec, first_problem
from cellprice.units import Slower

log = logging.getLogger(__name__)


class _SavedToxic(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    proxy: str
    spec: NonNegativeInt
    """Its place in ``specs``: one long trace may be on hundreds of proxies."""
    starts_at: float
    """On the wall clock, so that time passes while the proxy is down."""
    remaining: PositiveInt | None


class Saved(BaseModel):
    format: Literal[1]
    seed: int
    slower: Slower = 1.0
    proxies: list[ProxySpec]
    toxics: list[_SavedToxic]
    specs: list[ToxicSpec]

    async def restore(self, registry: Registry) -> None:
        registry.context.clock.set_slower(self.slower)
        for proxy in self.proxies:
            try:
                await registry.populate([proxy])
            except InputError as error:
                log.warning("not restored: %s", error)
        for toxic in self.toxics:
            spec, age_s = self.specs[toxic.spec], (time.time() - toxic.starts_at) / self.slower
            over = spec.duration is not None and age_s >= spec.duration / 1e3
            if toxic.proxy in registry.links and not over:
                toxics = registry.links[toxic.proxy].toxics
                toxics.place(spec, TIME.now_s() - age_s, toxic.remaining)


class StateFile:
    """Replaced whole, so a kill or a full disk leaves the last good one."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writing = asyncio.Lock()
        self._failing = False
        self._counts: list[int | None] = []

    def load(self) -> Saved | None:
        """Refuses a file that is not a state file, which saving would overwrite."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            data = self._path.read_bytes()
            saved = Saved.model_validate_json(data) if data else None
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"--state {self._path}: {error.strerror}") from None
        except ValidationError as error:
            raise self._foreign(first_problem(error)) from None
        if saved and any(toxic.spec >= len(saved.specs) for toxic in saved.toxics):
            raise self._foreign("a toxic has no settings")
        return saved

    async def save(self, registry: Registry) -> None:
        """A failure is logged once, and the proxy goes on."""
        async with self._writing:
            self._counts = _counts(registry)
            try:
                await asyncio.to_thread(write_whole, self._path, [_describe(registry)])
            except OSError as error:
                if not self._failing:
                    log.warning("cannot write %s: %s", self._path, error.strerror)
                self._failing = True
            else:
                self._failing = False

    async def refresh(self, registry: Registry) -> None:
        """Save if traffic has used up any of a toxic's count, or the last try failed."""
        if self._failing or self._counts != _counts(registry):
            await self.save(registry)

    def _foreign(self, cause: str) -> InputError:
        return InputError(
            f"--state {self._path} is not a state file of this release ({cause}): "
            "remove it or name another"
        )


def _counts(registry: Registry) -> list[int | None]:
    links = registry.links.values()
    return [p.remaining for link in links for p in link.toxics.by_name.values() if p.spec.count]


def _describe(registry: Registry) -> str:
    wall_offset_s = time.time() - time.monotonic()
    specs: dict[str, int] = {}
    proxies, toxics = [], []
    for name, link in registry.links.items():
        listen = Address(link.binding.name, link.binding.port)
        addresses = {"listen": str(listen), "upstream": str(link.upstream)}
        proxies.append({"name": name, "enabled": link.enabled, "tls": link.tls} | addresses)
        toxics += [
            {
                "proxy": name,
                "spec": specs.setdefault(active.spec.as_json, len(specs)),
                "starts_at": TIME.on_monotonic(active.start_s) + wall_offset_s,
                "remaining": active.remaining,
            }
            for active in link.toxics.by_name.values()
            if active.remaining != 0
        ]
    rest = {"format": 1, "seed": registry.context.seed, "proxies": proxies, "toxics": toxics}
    rest["slower"] = TIME.slower
    # The specs are JSON already: encoding a long trace at every change would delay traffic.
    return f'{json.dumps(rest)[:-1]}, "specs": [{",".join(specs)}]}}'
