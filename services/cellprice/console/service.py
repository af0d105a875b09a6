"""The console's process."""

import asyncio
import logging
import os
from argparse import Namespace
from functools import partial

from cellprice.console.api import console_app
from cellprice.console.coordinator import Coordinator
from cellprice.console.dashboard import add_dashboard
from cellprice.console.options import make_run_folders, parse_options
from cellprice.console.proxy_client import ProxyClient
from cellprice.service.access import Access
from cellprice.service.serve import listen, run_service, serving
from cellprice.wire.transport import http_client

log = logging.getLogger(__name__)


def run_console() -> None:
    run_service("console", partial(_serve, parse_options()))


async def _serve(options: Namespace, stop: asyncio.Event) -> None:
    access = Access.for_host(options.host)
    folders = make_run_folders(options)
    sock = listen(options.host, options.port)
    async with http_client(access.token) as client:
        coordinator = Coordinator(
            folders, ProxyClient(client, options.proxy, options.proxy_links_host)
        )
        app = console_app(coordinator, access)
        runs = folders.path if folders.numbered else folders.path.parent
        add_dashboard(app, lambda: coordinator.run.recorder.folder, runs)
        async with serving(app, sock):
            log.info("Dashboard: %s", _public_url(options.host, sock.getsockname()[1]))
            jobs = (
                coordinator.follow_proxy(),
                coordinator.keep_record(),
                coordinator.keep_evaluations(),
            )
            tasks = [asyncio.create_task(job) for job in jobs]
            for task in tasks:
                task.add_done_callback(lambda _: stop.set())
            await stop.wait()
            failed = [task for task in tasks if task.done()]
            for task in tasks:
                task.cancel()
            await coordinator.stop()
            for task in failed:
                task.result()
            log.info("stopped")
            # The record is closed. An ordinary exit would wait for a report being made in a thread.
            os._exit(0)


def _public_url(host: str, port: int) -> str:
    host = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return os.environ.get("CELLPRICE_PUBLIC_URL") or f"http://{host}:{port}"
