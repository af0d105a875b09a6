"""Looking host names up off the event loop."""

import asyncio
import contextlib
import ipaddress
import socket
import threading


def is_numeric(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


class Resolver:
    """Looks a name up afresh each time, in a thread of its own.

    In a shared pool, the names of stopped containers, which take seconds to fail, would hold up
    other links. Connections that arrive during a look-up share its answer.
    """

    def __init__(self, host: str) -> None:
        self._host = host or "localhost"
        self._numeric = is_numeric(host)
        self._answer: asyncio.Future[list[str] | str] | None = None

    async def hosts(self) -> list[str]:
        """The name's numeric addresses; raises OSError if it has none."""
        if self._numeric:
            return [self._host]
        if self._answer is None or self._answer.done():
            self._answer = asyncio.get_running_loop().create_future()
            threading.Thread(target=self._look_up, args=(self._answer,), daemon=True).start()
        answer = await asyncio.shield(self._answer)
        if isinstance(answer, str):
            raise OSError(answer)
        return answer

    def _look_up(self, future: asyncio.Future[list[str] | str]) -> None:
        answer: list[str] | str
        try:
            found = socket.getaddrinfo(self._host, None, type=socket.SOCK_STREAM)
            answer = [str(entry[4][0]) for entry in found]
        except (OSError, UnicodeError) as error:
            answer = f"cannot resolve {self._host}: {error}"
        with contextlib.suppress(RuntimeError):  # the loop has closed meanwhile
            future.get_loop().call_soon_threadsafe(future.set_result, answer)
