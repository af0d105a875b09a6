"""A port is ours from the moment it is chosen."""

import socket

import pytest

from cellprice.errors import CellpriceError
from cellprice.launch.ports import LOOPBACK, Ports
from cellprice.service.sockets import listen


def test_a_held_port_is_given_to_nobody_else_and_a_service_can_use_it_twice():
    with Ports() as ports:
        held = {ports.free() for _ in range(300)}
        for _ in range(3000):
            with listen(LOOPBACK, 0) as other:
                assert other.getsockname()[1] not in held
        port = held.pop()
        for _ in range(2):
            with pytest.raises(ConnectionRefusedError):
                socket.create_connection((LOOPBACK, port))
            with listen(LOOPBACK, port), socket.create_connection((LOOPBACK, port)) as client:
                assert client.getpeername()[1] == port


def test_only_one_run_gets_a_named_port_even_before_it_listens():
    with Ports() as spare, Ports() as first, Ports() as second:
        port = spare.free()
        assert first.prefer(port) == port
        assert second.prefer(port) != port
        with pytest.raises(CellpriceError, match=f"port {port}"):
            second.take(port)
        first.release()
        assert second.take(port) == port
