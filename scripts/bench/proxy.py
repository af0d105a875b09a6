"""The proxy's delay accuracy, its added round trip beside socat's, and its cost under load.

Everything is timed from outside, by other processes on loopback. Run it on a quiet machine.
"""

import argparse
import contextlib
import multiprocessing
import os
import platform
import selectors
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

import httpx
import numpy as np

from cellprice.launch.ports import Ports
from cellprice.service.access import bearer, token_from_environment

HOST = "127.0.0.1"
DELAYS_MS = (1, 2, 5, 10, 50, 100, 500)
STREAM_HEAD = (
    b"POST / HTTP/1.1\r\nhost: bench\r\n"
    b"content-type: application/x-ndjson\r\ntransfer-encoding: chunked\r\n\r\n"
)
LINE_BYTES = 256


def stamped_line() -> bytes:
    line = (b"@%019d" % time.monotonic_ns()).ljust(LINE_BYTES - 1) + b"\n"
    return b"%x\r\n%b\r\n" % (len(line), line)


def dial(port: int) -> socket.socket:
    """Waits for the port to open."""
    deadline_s = time.monotonic() + 30
    while True:
        try:
            sock = socket.create_connection((HOST, port))
        except ConnectionRefusedError:
            if time.monotonic() > deadline_s:
                raise
            time.sleep(0.05)
        else:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return sock


def reads(listener: socket.socket, connections: int) -> Iterator[tuple[Any, bytes]]:
    """Each read on that many connections, until all have closed."""
    selector = selectors.DefaultSelector()
    for _ in range(connections):
        sock = listener.accept()[0]
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        selector.register(sock, selectors.EVENT_READ, sock)
    while selector.get_map():
        for key, _ in selector.select():
            if data := key.data.recv(2**16):
                yield key.data, data
            else:
                selector.unregister(key.data)
                key.data.close()


def echo(listener: socket.socket, connections: int, results: Connection) -> None:
    for sock, data in reads(listener, connections):
        sock.sendall(data)


def time_lines(listener: socket.socket, connections: int, results: Connection) -> None:
    transits_ms, rests = [], {}
    for sock, data in reads(listener, connections):
        now_ns = time.monotonic_ns()
        *lines, rests[sock] = (rests.get(sock, b"") + data).split(b"\n")
        transits_ms += [(now_ns - int(line[1:20])) / 1e6 for line in lines if line[:1] == b"@"]
    results.send(transits_ms)


@contextlib.contextmanager
def server(work: Callable[..., None], connections: int) -> Iterator[tuple[int, Connection]]:
    with socket.create_server((HOST, 0), backlog=1024) as listener:
        ours, theirs = multiprocessing.Pipe()
        process = multiprocessing.Process(target=work, args=(listener, connections, theirs))
        process.start()
        try:
            yield listener.getsockname()[1], ours
        finally:
            process.terminate()
            process.join()


@contextlib.contextmanager
def running(*command: str) -> Iterator[None]:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def link(api: httpx.Client, upstream: int, delay_ms: float = 0) -> int:
    api.delete("/proxies/bench")
    latency = {"type": "latency", "stream": "upstream", "attributes": {"latency": delay_ms}}
    spec = {"name": "bench", "upstream": f"{HOST}:{upstream}", "toxics": [latency] * (delay_ms > 0)}
    return int(api.post("/proxies", json=spec).raise_for_status().json()["listen"].split(":")[1])


def stream(
    api: httpx.Client, delay_ms: float, connections: int, rate: int, seconds: float, burst: int = 1
) -> None:
    """Print how much later than asked the lines arrive, and the proxy's share of a core."""
    with server(time_lines, connections) as (upstream, results):
        port = link(api, upstream, delay_ms)
        socks = [dial(port) for _ in range(connections)]
        for sock in socks:
            sock.sendall(STREAM_HEAD)
        time.sleep(0.3)  # connecting is not what is timed
        cpu_s, start_s = api.get("/state").json()["cpu_s"], time.monotonic()
        count = round(rate * seconds)
        for number in range(count):
            if (wait_s := start_s + (number - number % burst) / rate - time.monotonic()) > 0:
                time.sleep(wait_s)
            socks[number % connections].sendall(stamped_line())
        elapsed_s = time.monotonic() - start_s
        cores = (api.get("/state").json()["cpu_s"] - cpu_s) / elapsed_s
        for sock in socks:
            sock.close()
        errors_ms = np.array(results.recv()) - delay_ms
    if len(errors_ms) != count:
        sys.exit(f"{count} messages were sent and {len(errors_ms)} arrived")
    least, median, p99 = np.percentile(errors_ms, [0, 50, 99])
    print(
        f"| {delay_ms} | {connections} | {count / elapsed_s:.0f} | {burst} | {least:+.2f} "
        f"| {median:+.2f} | {p99:+.2f} | {(errors_ms < 0).sum()} | {cores:.2f} |",
        flush=True,
    )


def round_trips(api: httpx.Client, seconds: float) -> None:
    """The routes take turns, so that all meet the same conditions."""
    names = ["direct", "cellprice proxy"] + ["socat"] * bool(shutil.which("socat"))
    with contextlib.ExitStack() as stack:
        upstream, _ = stack.enter_context(server(echo, len(names)))
        ports = [upstream, link(api, upstream)]
        if "socat" in names:
            ports.append(stack.enter_context(Ports()).free())
            near = f"TCP-LISTEN:{ports[-1]},bind={HOST},reuseaddr,nodelay"
            stack.enter_context(running("socat", near, f"TCP:{HOST}:{upstream},nodelay"))
        socks = [stack.enter_context(dial(port)) for port in ports]

        def round_trip_us(sock: socket.socket, data: bytes) -> float:
            start_ns = time.monotonic_ns()
            sock.sendall(data)
            sock.recv(len(data), socket.MSG_WAITALL)
            return (time.monotonic_ns() - start_ns) / 1e3

        for sock in socks:
            round_trip_us(sock, STREAM_HEAD)
        times_us: dict[str, list[float]] = {name: [] for name in names}
        end_s, line = time.monotonic() + seconds, stamped_line()
        while time.monotonic() < end_s:
            for name, sock in zip(names, socks, strict=True):
                times_us[name] += [round_trip_us(sock, line) for _ in range(200)]
    added_us = {name: np.median(times_us[name]) - np.median(times_us["direct"]) for name in names}
    print("\n| Route | Median round trip (µs) | p99 (µs) | Added (µs) |\n|---|---|---|---|")
    for name in names:
        median, p99 = np.percentile(times_us[name], [50, 99])
        print(f"| {name} | {median:.0f} | {p99:.0f} | {added_us[name]:.0f} |")
    if "socat" in names:
        print(
            f"\nThe proxy adds {added_us[names[1]] / added_us['socat']:.2f} times what socat does."
        )
    else:
        print("\nsocat is not installed, so there is no comparison with it.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5, help="for each row (default 5)")
    seconds = parser.parse_args().seconds
    if not 0.1 <= seconds <= 3600:
        parser.error("--seconds must be between 0.1 and 3600")
    held = Ports()
    port = held.free()
    headers = bearer(token_from_environment())
    with (
        held,
        running(sys.executable, "-m", "cellprice.proxy", "--port", str(port)),
        httpx.Client(base_url=f"http://{HOST}:{port}", trust_env=False, headers=headers) as api,
    ):
        dial(port).close()
        print(f"{os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}\n")
        print(
            "| Asked (ms) | Connections | Messages/s | Sent at once | Least error (ms) | Median "
            "| p99 | Early | Proxy's cores |\n|---|---|---|---|---|---|---|---|---|"
        )
        for delay_ms in DELAYS_MS:
            stream(api, delay_ms, 1, 1000, seconds)
        # Evenly spaced, every message wakes the proxy; a host of many cells sends them together.
        for burst in (1, 100):
            for delay_ms in (0, 50):
                stream(api, delay_ms, 400, 4000, seconds, burst)
        round_trips(api, seconds)


if __name__ == "__main__":
    main()
