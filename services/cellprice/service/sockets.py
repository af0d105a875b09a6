"""A service's listening socket."""

import socket

from cellprice.errors import CellpriceError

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
    return sock
