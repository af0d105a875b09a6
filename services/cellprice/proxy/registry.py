"""All the proxies of one process. A change is checked first, then made whole at one instant."""

import contextlib
import functools
import socket
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cellprice.errors import InputError
from cellprice.proxy.active_toxic import ActiveToxic
from cellprice.proxy.address import Address
from cellprice.proxy.clock import TIME
from cellprice.proxy.context import Context
from cellprice.proxy.lag import Lag
from cellprice.proxy.limits import MAX_PROXIES, MAX_TOXICS
from cellprice.proxy.link import ProxyLink
from cellprice.proxy.listener import Binding, find_binding, open_sockets
from cellprice.proxy.specs import ProxySpec, ProxyUpdate, ToxicChanges, ToxicSpec
from cellprice.service import tls


class NotFoundError(InputError):
    """No such proxy or toxic. Clients match Toxiproxy's words for this, and for a conflict."""


class ConflictError(InputError):
    """The name or the port is taken."""


class _Change(NamedTuple):
    name: str
    binding: Binding
    upstream: Address
    enabled: bool


class Registry:
    def __init__(self, seed: int, *, beyond_loopback: bool) -> None:
        self.context = Context(seed)
        self.links: dict[str, ProxyLink] = {}
        self.requests = 0
        """How many have asked for a change."""
        self.incarnation = time.time_ns() // 1000
        self._beyond_loopback = beyond_loopback

    @functools.cached_property
    def lag(self) -> Lag:
        """Measured from the first time that it is asked for, so that an idle proxy can sleep."""
        return Lag(self.context.clock)

    def link(self, name: str) -> ProxyLink:
        if name not in self.links:
            raise NotFoundError("proxy not found")
        return self.links[name]

    def toxic(self, proxy: str, name: str) -> ActiveToxic:
        active = self.link(proxy).toxics.by_name
        if name not in active:
            raise NotFoundError("toxic not found")
        return active[name]

    async def create(self, spec: ProxySpec) -> ProxyLink:
        binding = await self._binding(spec.listen)
        if spec.name in self.links:
            raise ConflictError("proxy already exists")
        return self._populate([spec], [binding])[0]

    async def populate(self, specs: Sequence[ProxySpec]) -> list[ProxyLink]:
        """Create or replace proxies. One that matches only gains the toxics that are listed."""
        return self._populate(specs, [await self._binding(spec.listen) for spec in specs])

    async def update(self, name: str, update: ProxyUpdate) -> ProxyLink:
        self.link(name)
        asked = await self._binding(update.listen) if update.listen else None
        link = self.link(name)
        binding = asked if asked and not link.binding.satisfies(asked) else link.binding
        upstream = Address.parse(update.upstream) if update.upstream else link.upstream
        enabled = link.enabled if update.enabled is None else update.enabled
        self._change([_Change(name, binding, upstream, enabled)])
        return link

    def delete(self, name: str) -> None:
        self.link(name).close()
        del self.links[name]

    def reset(self) -> None:
        for link in self.links.values():
            link.toxics.clear()
        for link in self.links.values():
            self._change([_Change(link.name, link.binding, link.upstream, enabled=True)])

    def batch(self, batch: ToxicChanges) -> None:
        """Removing a toxic that is not there is no error: it may have just run out."""
        if unknown := batch.proxies - self.links.keys():
            raise NotFoundError(f"proxy not found: {min(unknown)[:80]!r}")
        removals = [(self.link(name), item.name) for item in batch.remove for name in item.proxies]
        additions: dict[ProxyLink, list[ToxicSpec]] = {}
        for item in batch.add:
            for name in item.proxies:
                additions.setdefault(self.link(name), []).append(item.toxic)
        leaving = set(removals)
        for link, specs in additions.items():
            staying = [name for name in link.toxics.by_name if (link, name) not in leaving]
            _check_toxic_names(link.name, [*staying, *(spec.name for spec in specs)])
        for link, name in removals:
            if active := link.toxics.by_name.get(name):
                link.toxics.end(active)
        now_s = TIME.now_s()
        for link, specs in additions.items():
            for spec in specs:
                link.toxics.add(spec, now_s)

    def close(self) -> None:
        for link in self.links.values():
            link.close()
        self.context.clock.close()

    def _populate(self, specs: Sequence[ProxySpec], asked: Sequence[Binding]) -> list[ProxyLink]:
        if twice := _repeated(spec.name for spec in specs):
            raise InputError(f"proxy {twice!r} is listed twice")
        if len(self.links.keys() | {spec.name for spec in specs}) > MAX_PROXIES:
            raise InputError(f"there can be at most {MAX_PROXIES} proxies")
        if any(spec.tls for spec in specs) and not tls.server_context():
            raise InputError(f"tls needs a proxy that was started with {tls.CERTIFICATE}")
        changes = []
        for spec, binding in zip(specs, asked, strict=True):
            old, upstream = self.links.get(spec.name), Address.parse(spec.upstream)
            names = [toxic.name for toxic in spec.toxics]
            if old and old.binding.satisfies(binding):
                if old.upstream == upstream:
                    _check_toxic_names(spec.name, [*names, *old.toxics.by_name.keys() - names])
                    continue
                binding = old.binding
            _check_toxic_names(spec.name, names)
            changes.append(_Change(spec.name, binding, upstream, spec.enabled))
        self._change(changes)
        for change in changes:
            self.links[change.name].toxics.clear()
        now_s = TIME.now_s()
        for spec in specs:
            self.links[spec.name].tls = spec.tls
            toxics = self.links[spec.name].toxics
            for toxic in spec.toxics:
                if toxic.name in toxics.by_name:
                    toxics.update(toxic)
                else:
                    toxics.add(toxic, now_s)
        return [self.links[spec.name] for spec in specs]

    def _change(self, changes: Sequence[_Change]) -> None:
        for name, binding, upstream, _ in changes:
            if binding.serves(upstream):
                raise InputError(f"proxy {name!r}: its upstream {upstream} is its own port")
        sockets = self._sockets_for(changes)
        for name, binding, upstream, _ in changes:
            if name not in self.links:
                self.links[name] = ProxyLink(name, binding, upstream, self.context)
            self.links[name].configure(binding, upstream, sockets.get(name, []))

    def _sockets_for(self, changes: Sequence[_Change]) -> dict[str, list[socket.socket]]:
        """A port that one change gives up is free for another. On failure it is taken back."""
        wanted_ports = {change.binding.port for change in changes if change.enabled}
        sockets = {}
        with contextlib.ExitStack() as undo:
            for name, binding, _, enabled in changes:
                if (old := self.links.get(name)) and old.enabled:
                    if enabled and binding == old.binding:
                        sockets[name] = old.sockets
                    elif old.binding.port in wanted_ports:
                        old.listen_on([])
                        undo.callback(old.listen_again)
            for name, binding, _, enabled in changes:
                if enabled and name not in sockets:
                    try:
                        sockets[name] = list(map(undo.enter_context, open_sockets(binding)))
                    except OSError as error:
                        raise ConflictError(str(error)) from None
            undo.pop_all()
        return sockets

    async def _binding(self, text: str) -> Binding:
        return await find_binding(text, beyond_loopback=self._beyond_loopback)


def _repeated(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)


def _check_toxic_names(proxy: str, names: Sequence[str]) -> None:
    if twice := _repeated(names):
        raise ConflictError(f"toxic already exists: {twice!r} on proxy {proxy!r}")
    if len(names) > MAX_TOXICS:
        raise InputError(f"proxy {proxy!r} can have at most {MAX_TOXICS} toxics")
