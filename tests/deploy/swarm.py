"""Docker engines on hosts of the rig, as one swarm. The machine's engine only lends an image."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

from deploy.engine import lacking, run
from rig.hosts import Network, require_rig
from waiting import until

_START = 'hostname "$1" && mount -t tmpfs tmpfs /run && shift && exec dockerd "$@"'
"""With a /run of its own, an engine finds neither the machine's containerd nor its networks."""


class Node:
    """All its processes share a PID namespace, and so end together, as when the power fails."""

    def __init__(self, name, host, folder, cgroup):
        self.name, self.host, self.log = name, host, folder / f"{name}.log"
        self._data = folder / name
        self._socket = f"unix://{folder}/{name}.sock"
        settings = folder / "empty.json"
        settings.write_text("{}")
        with self.log.open("wb") as log:
            self._engine = host.start(
                *("unshare", "--mount", "--uts", "--pid", "--mount-proc", "--kill-child"),
                *("sh", "-c", _START, "sh", name, f"--host={self._socket}"),
                *(f"--config-file={settings}", f"--data-root={self._data}"),
                f"--cgroup-parent=/{cgroup}",
                "--exec-opt=native.cgroupdriver=cgroupfs",
                stdout=log,
                stderr=log,
            )

    def await_engine(self):
        def answers():
            assert self._engine.poll() is None, self.log.read_text()[-3000:]
            command = ["docker", "--host", self._socket, "version"]
            return subprocess.run(command, capture_output=True).returncode == 0

        until(answers, 120, 0.5)

    def docker(self, *arguments, **options):
        return run("docker", "--host", self._socket, *arguments, **options).strip()

    def lend_images(self, data):
        """Hard links to its layers, for an engine that has yet to start in the folder ``data``."""
        data.mkdir()
        parts = (self._data / "image", self._data / self.docker("info", "--format={{.Driver}}"))
        if all(part.exists() for part in parts):  # containerd's store of images has other folders
            run("cp", "--archive", "--link", *parts, data)

    def remove(self):
        self.host.ip("link set control down")
        self._engine.kill()


@contextlib.contextmanager
def swarm(names, image):
    """Gives the nodes by name. The first is the manager, and each has the image."""
    require_rig()
    if not shutil.which("dockerd"):
        lacking("a swarm of several nodes needs dockerd")
    cgroup = f"cellprice-test-{uuid.uuid4().hex[:8]}"
    with contextlib.ExitStack() as stack:
        # A socket's path must be short, which pytest's folders are not.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="swarm-")))
        stack.callback(until, lambda: _remove_cgroups(cgroup))
        network = stack.enter_context(Network(names))
        nodes = {}
        for name, host in network.hosts.items():
            if nodes:
                nodes[names[0]].lend_images(folder / name)
            node = nodes[name] = Node(name, host, folder, cgroup)
            node.await_engine()
            if not node.docker("images", "--quiet", image):
                with subprocess.Popen(["docker", "save", image], stdout=subprocess.PIPE) as saving:
                    node.docker("load", stdin=saving.stdout)
        manager, *workers = nodes.values()
        manager.docker("swarm", "init", "--advertise-addr", manager.host.control)
        secret = manager.docker("swarm", "join-token", "--quiet", "worker")
        for node in workers:
            node.docker("swarm", "join", "--token", secret, manager.host.control)
        yield nodes


def _remove_cgroups(name):
    """True once none is left. They outlive an engine that was killed."""
    root = Path("/sys/fs/cgroup")
    tops = [each for each in (root / name, *root.glob(f"*/{name}")) if each.exists()]
    for top in tops:
        for folder, _, _ in os.walk(top, topdown=False):
            with contextlib.suppress(OSError):
                Path(folder).rmdir()
    return not tops
