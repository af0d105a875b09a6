"""The baseline of scale.py: one plain httpx POST for each exchange.

It has no proxy, no slots and no record, so the comparison leans its way.
"""

import asyncio
import multiprocessing
import socket
import time

import httpx
import uvicorn
import uvloop
from fastapi import FastAPI

from cellprice.service.sockets import listen
from cellprice.wire.message import Message

_AT_ONCE = (1, 4, 16)
_REPORT = {
    "v": 1,
    "run": "baseline",
    "link": "s1",
    "incarnation": 1,
    "seq": 1,
    "echo": None,
    "held_s": 0.001,
    "body": {"price": [2.302021, 1.626031, 0.931232], "total": [1503.123, 977.987, 12.125]},
}


def _serve(sock: socket.socket) -> None:
    app = FastAPI()

    @app.post("/exchange")
    async def exchange(report: dict[str, object]) -> dict[str, object]:
        return report

    @app.get("/cpu")
    async def cpu_s() -> float:
        return time.process_time()

    uvicorn.Server(uvicorn.Config(app, log_level="error")).run([sock])


async def _measure(url: str, at_once: int, seconds: float) -> float:
    async with httpx.AsyncClient(base_url=url, trust_env=False, timeout=30) as client:

        async def cpu_s() -> float:
            return float((await client.get("/cpu")).json()) + time.process_time()

        async def exchange() -> int:
            count = 0
            while time.monotonic() < end:
                Message.model_validate_json((await client.post("/exchange", json=_REPORT)).content)
                count += 1
            return count

        before = await cpu_s()
        end = time.monotonic() + seconds
        count = sum(await asyncio.gather(*(exchange() for _ in range(at_once))))
        return count / (await cpu_s() - before)


def exchanges_per_cpu_second(seconds: float = 3.0) -> float:
    """Client and server together, at the best of several numbers of requests at once."""
    with listen("127.0.0.1", 0) as sock:
        server = multiprocessing.Process(target=_serve, args=(sock,), daemon=True)
        server.start()
        try:
            url = f"http://127.0.0.1:{sock.getsockname()[1]}"
            return max(uvloop.run(_measure(url, at_once, seconds)) for at_once in _AT_ONCE)
        finally:
            server.terminate()
            server.join()


if __name__ == "__main__":
    print(f"{exchanges_per_cpu_second():.0f} exchanges per CPU-second")
