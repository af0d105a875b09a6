"""A service's listening socket."""

import logging
import socket
from urllib.parse import urlsplit

from cellprice.errors import CellpriceError
from cellprice.service.access import is_loopback

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 16384
"""Past this many open connections a service answers 503."""


def listen(host: str, port: int, *, later: bool = False) -> socket.socket:
    """A listening socket; raises an error that names the port if it cannot be had.
    With ``later`` it holds the port, and refuses connections until it is served."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio sets TCP_NODELAY only on sockets whose protocol is named.
    sock = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind((host, port))
        if not later:
            sock.listen(MAX_CONNECTIONS)
    except (OSError, OverflowError) as error:
        sock.close()
        cause = getattr(error, "strerror", None) or error
        raise CellpriceError(f"cannot listen on {host} port {port}: {cause}") from None
    if is_loopback(address := sock.getsockname()[0]) and not is_loopback(host):
        cause = "which no other machine can reach: give --host this machine's address, or 0.0.0.0"
        log.warning("%s is %s here (see /etc/hosts), %s", host, address, cause)
    return sock


def name_towards(url: str) -> str:
    """The URL's own host if that is this machine, and otherwise the address from which it is
    called. Nothing is sent."""
    try:
        host = urlsplit(url).hostname or "localhost"
        family, kind, _, _, target = socket.getaddrinfo(host, 1, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as sock:
            sock.connect(target)
            own: str = sock.getsockname()[0]
    except (OSError, ValueError):
        return socket.gethostname()
    return host if own == target[0] or is_loopback(own) else own
