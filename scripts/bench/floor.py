"""The baseline of scale.py: only what an exchange cannot avoid.

Three processes pass JSON lines over bare sockets through a bare relay, each link ten times a second
each way. There is no HTTP, no slot, no check and no record.
"""

import asyncio
import itertools
import multiprocessing
import socket
import time
from multiprocessing.queues import Queue
from multiprocessing.synchronize import Barrier
from typing import cast

import uvloop
from pydantic_core import from_json, to_json

from cellprice.service.open_files import raise_file_limit
from cellprice.service.sockets import listen

_TURN_S, _TURNS_A_REPORT = 0.01, 10
_REPORT = {
    "v": 1,
    "run": "20260101-120000-abcdef",
    "link": "s1",
    "incarnation": 0,
    "seq": 1,
    "echo": [0, 1],
    "held_s": 0.01,
    "body": {f"f{field}": [1 / 7] * 3 for field in range(6)},
}


class Peer(asyncio.Protocol):
    def __init__(self, peers: list["Peer"]) -> None:
        self.lines = 0
        peers.append(self)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.write = cast(asyncio.Transport, transport).write

    def data_received(self, data: bytes) -> None:
        for line in data.splitlines():
            from_json(line)
            self.lines += 1


class Relayed(asyncio.Protocol):
    onward: asyncio.Transport

    def data_received(self, data: bytes) -> None:
        self.onward.write(data)


async def _connect(role: str, links: int, sockets: dict[str, socket.socket]) -> list[Peer]:
    loop, peers = asyncio.get_running_loop(), []
    if role != "cells":
        sockets[role].setblocking(False)
    for _ in range(links):
        if role == "cells":
            await loop.create_connection(lambda: Peer(peers), *sockets["relay"].getsockname())
            continue
        accepted, _ = await loop.sock_accept(sockets[role])
        if role == "macro":
            await loop.connect_accepted_socket(lambda: Peer(peers), accepted)
        else:
            to_cell, cell = await loop.connect_accepted_socket(Relayed, accepted)
            to_macro, macro = await loop.create_connection(Relayed, *sockets["macro"].getsockname())
            cell.onward, macro.onward = to_macro, to_cell
    return peers


async def _work(
    role: str, links: int, seconds: float, sockets: dict, together: Barrier, results: Queue
) -> None:
    peers = await _connect(role, links, sockets)
    await asyncio.to_thread(together.wait)
    began_s, cpu_s = time.monotonic(), time.process_time()
    for turn in itertools.takewhile(lambda at: at * _TURN_S < seconds, itertools.count()):
        await asyncio.sleep(began_s + turn * _TURN_S - time.monotonic())
        for peer in peers[turn % _TURNS_A_REPORT :: _TURNS_A_REPORT]:
            peer.write(to_json(_REPORT) + b"\n")
    reports = sum(peer.lines for peer in peers) * (role == "macro")
    results.put((reports, time.process_time() - cpu_s))
    await asyncio.to_thread(together.wait)


def floor_a_cpu_second(links: int, seconds: float = 5.0) -> float:
    """Exchanges, with all three processes counted."""
    raise_file_limit()
    context = multiprocessing.get_context("fork")
    together, results = context.Barrier(3, timeout=seconds + 60), context.Queue()
    with listen("127.0.0.1", 0) as relay, listen("127.0.0.1", 0) as macro:
        shared = (links, seconds, {"relay": relay, "macro": macro}, together, results)
        processes = [
            context.Process(target=lambda role=role: uvloop.run(_work(role, *shared)), daemon=True)
            for role in ("cells", "relay", "macro")
        ]
        for process in processes:
            process.start()
        reports, cpu_s = zip(*(results.get(timeout=seconds + 60) for _ in processes), strict=True)
        for process in processes:
            process.join()
    return sum(reports) / sum(cpu_s)
