"""The process of a station, whichever machine it runs."""

import argparse
import asyncio
import logging
from pathlib import Path

from cellprice.service.access import EVERY_ADDRESS, Access, bracketed
from cellprice.service.serve import run_service, serving
from cellprice.service.sockets import listen, name_towards
from cellprice.service.tls import refuse_plain, require_same_scheme
from cellprice.station.api import station_app
from cellprice.station.checkpoint import CheckpointFolder
from cellprice.station.console import ConsoleConnection
from cellprice.station.station import Station
from cellprice.wire.transport import http_client

log = logging.getLogger(__name__)


def run_station(role: str, description: str | None) -> None:
    parser = argparse.ArgumentParser(f"python -m cellprice.{role}", description=description)
    parser.add_argument("--name", required=True, help="the station's name in the run")
    parser.add_argument("--console", required=True, metavar="URL", help="where the run comes from")
    parser.add_argument("--state", required=True, type=Path, help="a folder for the checkpoint")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on")
    parser.add_argument("--port", default=8000, type=int)
    parser.add_argument(
        "--advertise",
        metavar="HOST",
        help="this host's name at the proxy; by default --host or, if that is 0.0.0.0, the name "
        "or address that the console's machine sees",
    )
    options = parser.parse_args()

    async def main(stop: asyncio.Event) -> None:
        access = Access.for_host(options.host, options.console)  # links are dialed by its name
        if role == "scbs":  # nobody calls a cell, so it needs no certificate
            refuse_plain("--console", options.console)
        else:
            require_same_scheme("--console", options.console)
        sock = listen(options.host, options.port, later=True)
        port, own = sock.getsockname()[1], options.advertise or options.host
        if own in EVERY_ADDRESS:
            own = name_towards(options.console)
        async with http_client(access.token) as client:
            station = Station(
                options.name,
                f"{bracketed(own)}:{port}",
                ConsoleConnection(client, options.console),
                client,
                CheckpointFolder(options.state),
            )

            async def live() -> None:
                app = station_app(station, access)  # first, so that it delays no slot
                await station.revive()  # a killed station has no open port
                async with serving(app, sock):
                    log.info("listening on %s port %d", options.host, port)
                    await station.follow()

            living = asyncio.create_task(live())
            living.add_done_callback(lambda _: stop.set())
            await stop.wait()
            if living.done():
                living.result()
            living.cancel()
            await asyncio.gather(living, station.stop(), return_exceptions=True)
            log.info("stopped")

    run_service(options.name, main)
