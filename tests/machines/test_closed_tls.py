"""A TLS connection that the peer closes while a busy station gives up opening it."""

import asyncio
import gc
import socket
import ssl
import time

import pytest
import uvloop

from cellprice.service.serve import log_unless_closed

_TURNS = 6


async def give_up_at_every_turn():
    loop, trust = asyncio.get_running_loop(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for turns in range(1, _TURNS):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            connecting = loop.create_connection(
                asyncio.Protocol, *listener.getsockname(), ssl=trust
            )
            opening = loop.create_task(connecting)
            await asyncio.sleep(0)
            listener.accept()[0].close()
            for _ in range(turns - 1):
                time.sleep(0.002)
                await asyncio.sleep(0)
            opening.cancel()
            await asyncio.gather(opening, return_exceptions=True)


async def fail_unheard():
    async def fail():
        raise ConnectionResetError

    await asyncio.wait([asyncio.create_task(fail())])


def logged(caplog, work, handler):
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        runner.get_loop().set_exception_handler(handler)
        runner.run(work())
        runner.run(asyncio.sleep(0.01))
        gc.collect()
    return caplog.text


@pytest.mark.parametrize(("handler", "tracebacks"), [(None, True), (log_unless_closed, False)])
def test_it_leaves_no_traceback_in_a_services_log(caplog, handler, tracebacks):
    assert ("Traceback" in logged(caplog, give_up_at_every_turn, handler)) == tracebacks


def test_a_task_of_ours_that_fails_is_still_logged(caplog):
    assert "Traceback" in logged(caplog, fail_unheard, log_unless_closed)
