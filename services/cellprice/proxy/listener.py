"""Where a proxy listens: what its ``listen`` address stands for, and the sockets on it."""

import contextlib
import errno
import logging
import os
import socket
from typing import NamedTuple

from cellprice.errors import InputError
from cellprice.proxy.address import Address
from cellprice.proxy.limits import MAX_CONNECTIONS
from cellprice.service.access import is_loopback
from cellprice.service.resolver import Resolver

log = logging.getLogger(__name__)

_EVERY_INTERFACE = {"": ("0.0.0.0", "::"), "0.0.0.0": ("0.0.0.0", "::"), "::": ("::", "0.0.0.0")}
"""As in Toxiproxy, each of these takes clients of both IPv4 and IPv6."""
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_NO_SUCH_FAMILY = (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL)
_FREE_PORT_TRIES = 16
"""A port that is free in one family may be taken in the other."""


class Binding(NamedTuple):
    name: str
    """The host as it was asked for."""
    hosts: tuple[str, ...]
    """Its numeric addresses. Those after the first are left out where the machine lacks them."""
    port: int
    was_opened: bool = False

    @property
    def shown(self) -> Address:
        return Address(self.hosts[0] if self.was_opened else self.name, self.port)

    def satisfies(self, asked: "Binding") -> bool:
        """A proxy that asks again for any port, or for what it is shown as, keeps what it has."""
        same_hosts = asked.hosts == self.hosts or asked.name == self.shown.host
        return same_hosts and asked.port in (0, self.port)

    def serves(self, address: Address) -> bool:
        host = "127.0.0.1" if address.host in ("", "localhost") else address.host
        own = host in self.hosts or (self.hosts[0] in _LOOPBACK_FOR and is_loopback(host))
        return own and self.port == address.port != 0


async def find_binding(text: str, *, beyond_loopback: bool) -> Binding:
    name, port = Address.parse(text)
    if name == "localhost":
        return Binding(name, ("127.0.0.1",), port)
    if hosts := _EVERY_INTERFACE.get(name):
        if beyond_loopback:
            return Binding(name, hosts, port)
        # Clients ask for every interface by default, and most then connect over loopback.
        log.warning("without CELLPRICE_TOKEN, %s listens on loopback only", text)
        return Binding(name, tuple(_LOOPBACK_FOR[host] for host in hosts), port)
    if not (beyond_loopback or is_loopback(name)):
        raise InputError(
            f"listening on {name} reaches beyond this machine, which needs a token: "
            "start the proxy with CELLPRICE_TOKEN or CELLPRICE_TOKEN_FILE"
        )
    try:
        return Binding(name, ((await Resolver(name).hosts())[0],), port)
    except OSError as error:
        raise InputError(f"listen: {error}") from None


def open_sockets(binding: Binding) -> list[socket.socket]:
    """Raises OSError in Toxiproxy's words."""
    tries_left = 1 if binding.port else _FREE_PORT_TRIES
    while True:
        try:
            return _open_all(binding)
        except OSError as error:
            tries_left -= 1
            if not tries_left:
                cause = os.strerror(error.errno or errno.EINVAL).lower()
                address = Address(binding.hosts[0], binding.port)
                raise OSError(f"listen tcp {address}: bind: {cause}") from None


def _open_all(binding: Binding) -> list[socket.socket]:
    sockets: list[socket.socket] = []
    with contextlib.ExitStack() as opened:
        for host in binding.hosts:
            port = sockets[0].getsockname()[1] if sockets else binding.port
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            try:
                sock = socket.create_server((host, port), family=family, backlog=MAX_CONNECTIONS)
            except OSError as error:
                if not (sockets and error.errno in _NO_SUCH_FAMILY):
                    raise
            else:
                sockets.append(opened.enter_context(sock))
        opened.pop_all()
    return sockets
