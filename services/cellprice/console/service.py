"""The console's process."""

import asyncio
import contextlib
import logging
import math
import os
from argparse import Namespace
from functools import partial

from cellprice.console import analysis
from cellprice.console.api import console_app
from cellprice.console.coordinator import FEW_LINKS, Coordinator
from cellprice.console.dashboard.routes import add_dashboard
from cellprice.console.options import link_ports, make_run_folders, parse_options
from cellprice.console.proxy_client import ProxyClient
from cellprice.scenario.plan import Plan
from cellprice.service.access import EVERY_ADDRESS, Access, bracketed
from cellprice.service.serve import run_service, serving
from cellprice.service.sockets import listen
from cellprice.service.tls import own_scheme, require_same_scheme
from cellprice.wire.transport import http_client

log = logging.getLogger(__name__)

_BRIEF_S = 10.0
_FIRST_SAMPLES_S = 0.25


def run_console() -> None:
    run_service("console", partial(_serve, parse_options()))


async def _serve(options: Namespace, stop: asyncio.Event) -> None:
    access = Access.for_host(options.host)
    require_same_scheme("--proxy", options.proxy)
    folders = make_run_folders(options)
    ports = link_ports(options.first_link_port, folders.plan)
    sock = listen(options.host, options.port)
    async with http_client(access.token) as client:
        proxy = ProxyClient(client, options.proxy, options.proxy_links_host, ports)
        coordinator = Coordinator(folders, proxy, choose_slower=options.choose_slower)
        app = console_app(coordinator, access)
        runs = folders.path if folders.numbered else folders.path.parent
        add_dashboard(app, coordinator.folder_to_show, runs)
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
            preparing = asyncio.create_task(_prepare_first_view(coordinator, options))
            await stop.wait()
            failed = [task for task in tasks if task.done()]
            for task in (*tasks, preparing):
                task.cancel()
            await coordinator.stop()
            for task in failed:
                task.result()
            log.info("stopped")
            # The record is closed. An ordinary exit would wait for a report being made in a thread.
            os._exit(0)


def _worth_preparing(plan: Plan) -> bool:
    """A large network has no time to spare, and a brief run is over before anyone looks."""
    return len(plan.links) <= FEW_LINKS and (plan.duration_s or math.inf) > _BRIEF_S


async def _prepare_first_view(coordinator: Coordinator, options: Namespace) -> None:
    """Import SciPy and solve the optimum before a page or a command waits for them."""
    if options.unwatched or not _worth_preparing(coordinator.folders.plan):
        return
    while coordinator.run.phase == "waiting" or coordinator.run.now_s() < _FIRST_SAMPLES_S:
        await asyncio.sleep(_FIRST_SAMPLES_S / 4)
    with contextlib.suppress(Exception):  # whoever asks for the view is told what is wrong
        await asyncio.to_thread(analysis.first_view, coordinator.run.recorder.folder)


def _public_url(host: str, port: int) -> str:
    host = "127.0.0.1" if host in EVERY_ADDRESS else bracketed(host)
    return os.environ.get("CELLPRICE_PUBLIC_URL") or f"{own_scheme()}://{host}:{port}"
