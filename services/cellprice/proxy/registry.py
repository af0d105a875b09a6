"""All the proxies of one process. A change is checked first, then made whole at one instant."""

import contextlib
import logging
import socket
import time
from collections import Counter
from collections.abc import Iterable, Sequence

from cellprice.errors import CellpriceError, InputError
from cellprice.proxy.active_toxic import ActiveToxic
from cellprice.proxy.address import Address, Resolver, is_numeric
from cellprice.proxy.context import Context
from cellprice.proxy.limits import MAX_PROXIES, MAX_TOXICS
from cellprice.proxy.link import ProxyLink
from cellprice.proxy.specs import ProxySpec, ProxyUpdate, ToxicChanges, ToxicSpec
from cellprice.service.access import is_loopback
from cellprice.service.serve import listen

log = logging.getLogger(__name__)

_LOOPBACK_FOR = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


class NotFoundError(InputError):
    """No such proxy or toxic."""


class ConflictError(InputError):
    """The name or the port is taken."""


class Registry:
    def __init__(self, seed: int, *, beyond_loopback: bool) -> None:
        self.context = Context(seed)
        self.links: dict[str, ProxyLink] = {}
        self.incarnation = time.time_ns() // 1000
        self._beyond_loopback = beyond_loopback

    def link(self, name: str) -> ProxyLink:
        if name not in self.links:
            raise NotFoundError(f"proxy not found: {name[:80]!r}")
        return self.links[name]

    def toxic(self, proxy: str, name: str) -> ActiveToxic:
        active = self.link(proxy).toxics.by_name
        if name not in active:
            raise NotFoundError(f"toxic not found: {name[:80]!r}")
        return active[name]

    async def create(self, spec: ProxySpec) -> ProxyLink:
        address = await self._listen_address(spec.listen)
        if spec.name in self.links:
            raise ConflictError(f"proxy already exists: {spec.name!r}")
        return self._populate([spec], [address])[0]

    async def populate(self, specs: Sequence[ProxySpec]) -> list[ProxyLink]:
        """Create or replace proxies. One that matches only gains the toxics that are listed."""
        return self._populate(specs, [await self._listen_address(spec.listen) for spec in specs])

    async def update(self, name: str, update: ProxyUpdate) -> ProxyLink:
        self.link(name)
        asked = await self._listen_address(update.listen) if update.listen else None
        link = self.link(name)
        address = self._in_place_of(asked or link.listen, link)
        upstream = Address.parse(update.upstream) if update.upstream else link.upstream
        _check_no_loop(name, address, upstream)
        enabled = link.enabled if update.enabled is None else update.enabled
        link.configure(address, upstream, self._listener(name, address) if enabled else None)
        return link

    def delete(self, name: str) -> None:
        self.link(name).close()
        del self.links[name]

    def reset(self) -> None:
        for link in self.links.values():
            link.toxics.clear()
        for link in self.links.values():
            link.configure(link.listen, link.upstream, self._listener(link.name, link.listen))

    def batch(self, batch: ToxicChanges) -> None:
        """Removing a toxic that is not there is no error: it may have just run out."""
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
        now_s = time.monotonic()
        for link, specs in additions.items():
            for spec in specs:
                link.toxics.add(spec, now_s)

    def close(self) -> None:
        for link in self.links.values():
            link.close()
        self.context.clock.close()

    def _populate(self, specs: Sequence[ProxySpec], asked: Sequence[Address]) -> list[ProxyLink]:
        if twice := _repeated(spec.name for spec in specs):
            raise InputError(f"proxy {twice!r} is listed twice")
        if len(self.links.keys() | {spec.name for spec in specs}) > MAX_PROXIES:
            raise InputError(f"there can be at most {MAX_PROXIES} proxies")
        changes: list[tuple[str, Address, Address, socket.socket | None]] = []
        with contextlib.ExitStack() as unused:
            for spec, address in zip(specs, asked, strict=True):
                old, upstream = self.links.get(spec.name), Address.parse(spec.upstream)
                address = self._in_place_of(address, old)
                names = [toxic.name for toxic in spec.toxics]
                if old and (old.listen, old.upstream) == (address, upstream):
                    _check_toxic_names(spec.name, [*names, *old.toxics.by_name.keys() - names])
                    continue
                _check_toxic_names(spec.name, names)
                _check_no_loop(spec.name, address, upstream)
                listener = self._listener(spec.name, address) if spec.enabled else None
                if listener and not (old and listener is old.listener):
                    unused.enter_context(listener)
                changes.append((spec.name, address, upstream, listener))
            unused.pop_all()
        for name, address, upstream, listener in changes:
            if name not in self.links:
                self.links[name] = ProxyLink(name, address, upstream, self.context)
            self.links[name].configure(address, upstream, listener)
            self.links[name].toxics.clear()
        now_s = time.monotonic()
        for spec in specs:
            toxics = self.links[spec.name].toxics
            for toxic in spec.toxics:
                if toxic.name in toxics.by_name:
                    toxics.update(toxic)
                else:
                    toxics.add(toxic, now_s)
        return [self.links[spec.name] for spec in specs]

    @staticmethod
    def _in_place_of(address: Address, old: ProxyLink | None) -> Address:
        """A proxy that asks again for any port keeps the one that it has."""
        return old.listen if old and address == (old.listen.host, 0) else address

    def _listener(self, name: str, address: Address) -> socket.socket:
        old = self.links.get(name)
        if old and old.listener and old.listen == address:
            return old.listener
        try:
            return listen(*address)
        except (CellpriceError, OSError) as error:
            raise ConflictError(f"proxy {name!r}: {error}") from None

    async def _listen_address(self, text: str) -> Address:
        host, port = Address.parse(text)
        if host == "localhost":
            return Address("127.0.0.1", port)
        if not (self._beyond_loopback or is_loopback(host)):
            if host not in _LOOPBACK_FOR:
                raise InputError(
                    f"listening on {host} reaches beyond this machine, which needs a token: "
                    "start the proxy with CELLPRICE_TOKEN or CELLPRICE_TOKEN_FILE"
                )
            # Clients ask for every interface by default, and most then connect over loopback.
            log.warning("without CELLPRICE_TOKEN, %s listens on loopback only", text)
            return Address(_LOOPBACK_FOR[host], port)
        if not host or is_numeric(host):
            return Address(host or "0.0.0.0", port)
        try:
            return Address((await Resolver(host).hosts())[0], port)
        except OSError as error:
            raise InputError(f"listen: {error}") from None


def _repeated(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)


def _check_toxic_names(proxy: str, names: Sequence[str]) -> None:
    if twice := _repeated(names):
        raise ConflictError(f"toxic already exists: {twice!r} on proxy {proxy!r}")
    if len(names) > MAX_TOXICS:
        raise InputError(f"proxy {proxy!r} can have at most {MAX_TOXICS} toxics")


def _check_no_loop(name: str, address: Address, upstream: Address) -> None:
    host = "127.0.0.1" if upstream.host in ("", "localhost") else upstream.host
    own = host == address.host or (address.host in _LOOPBACK_FOR and is_loopback(host))
    if own and address.port and address.port == upstream.port:
        raise InputError(f"proxy {name!r}: its upstream {upstream} is its own port")
