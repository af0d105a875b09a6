"""The proxy as a process."""

import asyncio
import contextlib
import logging
import secrets
from functools import partial
from pathlib import Path

from cellprice.errors import InputError
from cellprice.proxy.address import Address
from cellprice.proxy.api import control_app
from cellprice.proxy.config import read_config
from cellprice.proxy.registry import Registry
from cellprice.proxy.saved import StateFile
from cellprice.service import serve, tls
from cellprice.service.access import Access
from cellprice.service.sockets import listen

log = logging.getLogger(__name__)

PORT = 8474
_REFRESH_S = 0.5


def run_proxy(
    host: str, port: int, config: Path | None, seed: int | None, state: Path | None
) -> None:
    """Serve until SIGINT or SIGTERM."""
    serve.run_service("proxy", partial(_serve, Address(host, port), config, seed, state))


async def _serve(
    address: Address, config: Path | None, seed: int | None, state: Path | None, stop: asyncio.Event
) -> None:
    access = Access.for_host(address.host)
    configured = read_config(config) if config else []
    state_file = StateFile(state) if state else None
    saved = state_file.load() if state_file else None
    if seed is None:
        seed = saved.seed if saved else secrets.randbits(32)
    registry = Registry(seed, beyond_loopback=_may_listen_anywhere())

    async def save() -> None:
        if state_file:
            await state_file.save(registry)

    with contextlib.closing(registry), listen(*address) as sock:
        if saved:
            await saved.restore(registry)
        try:
            await registry.populate(configured)
        except InputError as error:
            raise InputError(f"{config}: {error}") from None
        await save()
        async with serve.serving(control_app(registry, access, save), sock):
            url = f"{tls.own_scheme()}://{Address(*sock.getsockname()[:2])}"
            log.info("control API on %s, seed %d", url, seed)
            while not stop.is_set():
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), _REFRESH_S)
                if state_file:
                    await state_file.refresh(registry)


def _may_listen_anywhere() -> bool:
    """Links follow the control API's rule."""
    try:
        Access.for_host("0.0.0.0")
    except InputError:
        return False
    return True
