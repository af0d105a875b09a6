"""Hosts in network namespaces, joined by a clean control network and a backhaul with faults.

Namespaces have no names and no route out. Each lasts only as long as its processes, and those die
with the thread that started them, so rigs neither meet each other nor leave anything behind.
"""

import contextlib
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from deploy.engine import lacking, run
from forks import programs
from namespaces import OUR_NETWORK, enter_network
from waiting import until

TOOLS = {
    "ip": "iproute2",
    "nft": "nftables",
    "vde_switch": "vde-switch",
    "wirefilter": "vde-wirefilter",
    **dict.fromkeys(("nsenter", "setpriv", "unshare"), "util-linux"),
}
"""Each command's Debian package."""
SUBNETS = {"control": "10.201.0", "backhaul": "10.202.0"}
_LOSS_STEPS = 1_000_000


def require_rig():
    """Skip the test, or fail it under CI, where the rig cannot be built."""
    if missing := sorted({package for tool, package in TOOLS.items() if not shutil.which(tool)}):
        lacking(f"the rig needs the Debian packages {', '.join(missing)}")
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        lacking("the rig needs root, to make network namespaces")
    if not Path("/dev/net/tun").exists():
        lacking("the rig needs /dev/net/tun, to delay packets")


class Namespace:
    def __init__(self, stack):
        self._stack = stack
        self.pid = self._spawn(["unshare", "--net", "sleep", "infinity"]).pid
        self._path = Path(f"/proc/{self.pid}/ns/net")
        ours = OUR_NETWORK.readlink()
        until(lambda: self._path.readlink() != ours)
        self.ip("link set lo up")

    def run(self, *command, **options):
        """The output of a command that must succeed."""
        return run("nsenter", f"--net={self._path}", *command, **options)

    def ip(self, *commands):
        self.run("ip", "-batch", "-", input="\n".join(commands))

    def start(self, *command, **options):
        """A process that is killed when the network is taken down."""
        with self.entered():
            return self._spawn(command, **options)

    @contextlib.contextmanager
    def entered(self):
        """Sockets and processes that this thread makes in the block belong to the namespace."""
        with OUR_NETWORK.open() as ours, self._path.open() as theirs:
            enter_network(theirs.fileno())
            try:
                yield
            finally:
                enter_network(ours.fileno())

    def _spawn(self, command, **options):
        if not programs.can_fork(command, options):  # a fork ends with its caller anyway
            command = ["setpriv", "--pdeathsig=KILL", *command]
        process = self._stack.enter_context(programs.start(command, **options))
        self._stack.callback(process.kill)
        return process


class Host(Namespace):
    """``control`` and ``backhaul`` are its addresses, on devices of the same names."""

    def __init__(self, stack, number):
        super().__init__(stack)
        self.control, self.backhaul = (f"{subnet}.{number}" for subnet in SUBNETS.values())

    def lose(self, share):
        """Drop this share of the packets that come over the backhaul. On the output hook the
        sender would be told, which is no real loss."""
        steps = round(share * _LOSS_STEPS)
        chance = f"numgen random mod {_LOSS_STEPS} < {steps}" if steps < _LOSS_STEPS else ""
        rules = f"""
            table inet rig
            delete table inet rig
            table inet rig {{
                chain input {{
                    type filter hook input priority 0
                    iifname backhaul counter
                    iifname backhaul {chance} counter drop
                }}
            }}
        """
        self.run("nft", "--file", "-", input=rules)

    def narrow(self, kbit_s):
        """What it sends over the backhaul queues for up to a second, and is dropped beyond."""
        shape = f"tbf rate {kbit_s}kbit burst 1600 latency 1s"
        self.run("tc", "qdisc", "replace", "dev", "backhaul", "root", *shape.split())

    def packets(self):
        """How many came over the backhaul since ``lose``, and how many of those were dropped."""
        listed = json.loads(self.run("nft", "--json", "list", "table", "inet", "rig"))["nftables"]
        steps = (step for each in listed if "rule" in each for step in each["rule"]["expr"])
        came, dropped = (step["counter"]["packets"] for step in steps if "counter" in step)
        return came, dropped


class Network:
    """``hosts`` by name. The round trip lies between the first host and each of the others."""

    def __init__(self, names, *, loss=0.0, round_trip_ms=0.0, congestion="cubic"):
        with contextlib.ExitStack() as on_failure:
            stack = self._stack = on_failure.enter_context(contextlib.ExitStack())
            self._switch = Namespace(stack)
            self._switch.ip(*(f"link add {name} up type bridge" for name in (*SUBNETS, "near")))
            self.hosts = {name: Host(stack, number) for number, name in enumerate(names, 1)}
            for index, host in enumerate(self.hosts.values()):
                behind_delay = index == 0 and round_trip_ms > 0
                self._plug(host, "control", "control", congestion)
                self._plug(host, "backhaul", "near" if behind_delay else "backhaul", congestion)
            if round_trip_ms > 0:
                self._delay(stack, round_trip_ms / 2)
            self.lose(loss)
            on_failure.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def lose(self, share):
        """Each way, from now on."""
        for host in self.hosts.values():
            host.lose(share)

    def _plug(self, host, device, bridge, congestion):
        port = f"{device[0]}{host.pid}"
        self._switch.ip(
            f"link add {port} type veth peer name {device} netns {host.pid}",
            f"link set {port} master {bridge} up",
        )
        host.ip(
            # One segment a packet, as on a wire: a batch of them would be dropped as one.
            f"link set {device} gso_max_segs 1 up",
            f"address add {getattr(host, device)}/24 dev {device} noprefixroute",
            f"route add {SUBNETS[device]}.0/24 dev {device} congctl {congestion}",
        )

    def _delay(self, stack, each_way_ms):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rig-")), "switch")
        taps = {"tap-near": "near", "tap-far": "backhaul"}
        for tap, bridge in taps.items():
            self._switch.ip(f"tuntap add {tap} mode tap", f"link set {tap} master {bridge} up")
        # Both programs end when their input does.
        quiet = {
            "stdin": subprocess.PIPE,
            **dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL),
        }
        self._switch.start("vde_switch", "--hub", "--tap", "tap-near", "--sock", folder, **quiet)
        until((folder / "ctl").exists)
        self._switch.start(
            "wirefilter", "-v", f"{folder}:tap://tap-far", "-d", each_way_ms, **quiet
        )
        for tap in taps:
            until(lambda tap=tap: "forwarding" in self._switch.run("ip", "-d", "link", "show", tap))
