"""One proxy: a listening port, an upstream, its toxics and its connections."""

import asyncio
import logging
import socket
from collections.abc import Callable
from functools import partial
from typing import Any

from cellprice.proxy.active_toxic import ActiveToxic
from cellprice.proxy.address import Address
from cellprice.proxy.clock import TIME
from cellprice.proxy.connection import Connection
from cellprice.proxy.context import Context
from cellprice.proxy.events import DISABLED
from cellprice.proxy.limits import MAX_CONNECTIONS
from cellprice.proxy.listener import Binding, open_sockets
from cellprice.proxy.meter import Meter
from cellprice.proxy.pipe import Lane
from cellprice.proxy.schedule import Schedule
from cellprice.proxy.specs import Stream
from cellprice.service.resolver import Resolver
from cellprice.service.tls import client_context, connection_problem, server_context

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S = 5.0
_ACCEPT_PAUSE_S = 0.1
"""Out of file descriptors, a listener stays readable; it is left alone for this long."""


class ProxyLink:
    def __init__(self, name: str, binding: Binding, upstream: Address, context: Context) -> None:
        self.name = name
        self.binding = binding
        self.upstream = upstream
        self.up = Lane(Meter(f"proxy {name!r} upstream"), context.clock, context.occupancy)
        self.down = Lane(Meter(f"proxy {name!r} downstream"), context.clock, context.occupancy)
        self.toxics = Schedule(name, context, self._retune)
        self.connections: dict[Connection, None] = {}  # in order, so that seeded draws repeat
        self.sockets: list[socket.socket] = []
        self.tls = False
        self._context = context
        self._resolver = Resolver(upstream.host)
        self._noted_disabled = False
        self.problem: str | None = None

    @property
    def enabled(self) -> bool:
        return bool(self.sockets)

    @property
    def listen(self) -> Address:
        return self.binding.shown

    def configure(self, binding: Binding, upstream: Address, sockets: list[socket.socket]) -> None:
        """Serve on ``sockets``, or with none be disabled. Any change drops the connections."""
        if sockets:
            binding = binding._replace(port=sockets[0].getsockname()[1], was_opened=True)
        self.binding = binding
        if upstream != self.upstream:
            self.upstream, self._resolver = upstream, Resolver(upstream.host)
            self._drop_connections()
        if sockets != self.sockets or not sockets:
            self._drop_connections()
            self.listen_on(sockets)
            state = f"{self.listen} -> {upstream}" if sockets else "disabled"
            log.info("proxy %r: %s", self.name, state)
        self._note_disabled(not sockets)

    def listen_on(self, sockets: list[socket.socket]) -> None:
        """Open connections stay."""
        for listener in self.sockets:
            asyncio.get_running_loop().remove_reader(listener.fileno())
            listener.close()
        self.sockets = sockets
        for listener in sockets:
            self._watch(listener)

    def listen_again(self) -> None:
        try:
            self.listen_on(open_sockets(self.binding))
        except OSError as error:
            self._complain(str(error))
            self.configure(self.binding, self.upstream, [])

    def close(self) -> None:
        self.listen_on([])
        self._drop_connections()
        self.toxics.clear()
        self._note_disabled(False)

    def shown(self) -> dict[str, Any]:
        """In Toxiproxy's shape."""
        return {
            "name": self.name,
            "listen": str(self.listen),
            "upstream": str(self.upstream),
            "enabled": self.enabled,
            "toxics": [active.spec.shown() for active in self.toxics.by_name.values()],
        }

    def state(self) -> dict[str, Any]:
        return {
            "listen": str(self.listen),
            "upstream": str(self.upstream),
            "enabled": self.enabled,
            "tls": self.tls,
            "connections": len(self.connections),
            "problem": self.problem,
            "toxics": list(self.toxics.by_name),
            "up": self.up.meter.shown(each.up.waiting_since_s for each in self.connections),
            "down": self.down.meter.shown(each.down.waiting_since_s for each in self.connections),
        }

    def _retune(self, stream: Stream, changed: ActiveToxic | None) -> None:
        (self.up if stream == "upstream" else self.down).toxics = self.toxics.in_force(stream)
        for connection in list(self.connections):
            (connection.up if stream == "upstream" else connection.down).retune(changed)
            connection.follow_losses(changed)

    def _note_disabled(self, disabled: bool) -> None:
        if disabled != self._noted_disabled:
            self._noted_disabled = disabled
            self._context.events.add("started" if disabled else "ended", self.name, DISABLED)

    def _drop_connections(self) -> None:
        for connection in list(self.connections):
            connection.drop()

    def _watch(self, listener: socket.socket) -> None:
        if listener in self.sockets:
            listener.setblocking(False)
            asyncio.get_running_loop().add_reader(listener.fileno(), self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        try:
            client, _ = listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:
            self._complain(f"cannot accept a connection: {error.strerror}")
            asyncio.get_running_loop().remove_reader(listener.fileno())
            resume = partial(self._watch, listener)
            self._context.clock.call_at(TIME.now_s() + _ACCEPT_PAUSE_S, resume)
            return
        if self._context.occupancy.connections >= MAX_CONNECTIONS:
            self._complain(f"connection refused: {MAX_CONNECTIONS} are open")
            client.close()
            return
        self._context.occupancy.connections += 1
        tls = server_context() if self.tls else None
        self.connections[Connection(client, self.up, self.down, self._dial, self._forget, tls)] = (
            None
        )

    def _forget(self, connection: Connection) -> None:
        del self.connections[connection]
        self._context.occupancy.connections -= 1

    async def _dial(self, protocol: Callable[[], asyncio.Protocol]) -> None:
        upstream, connect = self.upstream, asyncio.get_running_loop().create_connection
        if self.tls:
            connect = partial(connect, ssl=client_context(), server_hostname=upstream.host)
        cause: OSError | str = "it has no address"
        try:
            for host in await self._resolver.hosts():
                try:
                    async with asyncio.timeout(_CONNECT_TIMEOUT_S):
                        await connect(protocol, host, upstream.port)
                except OSError as error:
                    cause = connection_problem(error)
                else:
                    self.problem = None
                    return
        except OSError as error:
            cause = error
        self._complain(f"cannot reach {upstream}: {cause}")
        raise OSError(self.problem)

    def _complain(self, complaint: str) -> None:
        if complaint != self.problem:
            self.problem = complaint
            log.warning("proxy %r: %s", self.name, complaint)
