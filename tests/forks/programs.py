"""Starting the product's programs as forks of a process that has imported them.

The tests start hundreds of them, and most would spend longer on imports than on their work. A
command that a fork cannot stand in for is started in the usual way.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from multiprocessing import connection
from pathlib import Path
from types import SimpleNamespace

from cellprice.launch import spawn
from namespaces import OUR_NETWORK

_READ_AT_START = ("PYTHON", "LD_", "GLIBC_", "OPENBLAS_", "NUMBA_")
_OPTIONS = {"cwd", "env", "stdin", "stdout", "stderr", "pass_fds", "start_new_session", "text"}
_LONGEST_ANSWER = 32

_starting = threading.Lock()
_server = None
"""Without one, as in a benchmark, every start is a real one."""


def _read_at_start(env):
    return {k: v for k, v in (spawn.ONE_THREAD | env).items() if k.startswith(_READ_AT_START)}


@contextlib.contextmanager
def forking():
    """In the block, programs are forked where the system allows. The first starts the server."""
    if sys.platform != "linux":
        yield
        return
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    env = spawn.ONE_THREAD | os.environ | {"ROOM_FOR_A_TITLE": " " * 4096}
    with ours, theirs, contextlib.ExitStack() as stack:

        def start_server():
            if theirs.fileno() < 0:
                return
            with theirs:
                server = subprocess.Popen(
                    [sys.executable, "-m", "forks.server"],
                    cwd=Path(__file__).parents[1],
                    env=env,
                    stdin=theirs,
                    stdout=subprocess.PIPE,  # a fork's output may be one, which cannot seek
                )
            stack.enter_context(server)
            stack.callback(server.kill)

        use_server(ours, start_server)
        yield


def use_server(channel, start_server=lambda: None):
    """Also for the local launcher's own fork server."""
    global _server
    _server = SimpleNamespace(channel=channel, start=start_server, env=_read_at_start(os.environ))
    spawn.subprocess = SimpleNamespace(**vars(subprocess) | {"Popen": start})


def can_fork(command, options):
    python, *words = (word for word in command if word != "-P")
    ours = python == sys.executable and words[0] == "-m" and words[1].startswith("cellprice")
    env = _read_at_start(options.get("env") or os.environ)
    return _server and ours and options.keys() <= _OPTIONS and env == _server.env


def start(command, **options):
    """As ``subprocess.Popen``. Of a fork only the output can be a pipe, and it gives text."""
    kind = Fork if can_fork(command, options) else subprocess.Popen
    return kind(list(map(str, command)), **options)


def run(command, timeout_s=600, **options):
    """As ``subprocess.run``, with what it printed as text."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        with start(command, stdout=out, stderr=errors, **options) as process:
            try:
                process.wait(timeout_s)
            finally:
                process.kill()
        out.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(command, process.returncode, out.read(), errors.read())


class Fork:
    """The part of ``Popen`` that the tests use."""

    def __init__(self, command, *, env=None, cwd=None, pass_fds=(), **options):
        self.args, self.returncode, self.stdout = command, None, None
        self._answers, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        request = {
            "command": command,
            "env": dict(env or os.environ),
            "cwd": str(Path(cwd or ".").resolve()),
            "descriptors": [0, 1, 2, *pass_fds],
            "new_session": options.get("start_new_session"),
        }
        with _starting:
            _server.start()
        with theirs, OUR_NETWORK.open() as network, contextlib.ExitStack() as stack:
            descriptors = [each.fileno() for each in (theirs, network, _server.channel)]
            descriptors += [*self._streams(options, stack), *pass_fds]
            socket.send_fds(_server.channel, [json.dumps(request).encode()], descriptors)
        self.pid = self._answer()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.stdout:
            self.stdout.close()
        self.wait()

    def poll(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def wait(self, timeout=None):
        if self.returncode is None:
            if not connection.wait([self._answers], timeout):
                raise subprocess.TimeoutExpired(self.args, timeout)
            with self._answers:
                self.returncode = self._answer()
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def _answer(self):
        answer = self._answers.recv(_LONGEST_ANSWER)
        assert answer, "the server of forks has ended"
        return int(answer)

    def _streams(self, asked, stack):
        descriptors = []
        for own, name in enumerate(("stdin", "stdout", "stderr")):
            stream = asked.get(name)
            if stream == subprocess.DEVNULL:
                descriptor = os.open(os.devnull, os.O_RDWR)
                stack.callback(os.close, descriptor)
            elif stream == subprocess.PIPE:
                reading, descriptor = os.pipe()
                self.stdout = os.fdopen(reading)
                stack.callback(os.close, descriptor)
            elif stream == subprocess.STDOUT:
                descriptor = descriptors[1]
            else:
                descriptor = own if stream is None else stream.fileno()
            descriptors.append(descriptor)
        return descriptors
