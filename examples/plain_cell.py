"""A small cell that uses only the standard library. docs/protocol.md explains what it says.

Usage: python plain_cell.py NAME CONSOLE_URL, with CELLPRICE_TOKEN and CELLPRICE_TLS_CA if needed.
It runs the paper's method for a cell with one link under Rayleigh fading, and ignores events.
"""

import http.client
import json
import math
import os
import random
import socket
import ssl
import sys
import threading
import time
from urllib.parse import urlencode, urlsplit

NAME, CONSOLE = sys.argv[1], urlsplit(sys.argv[2])
INCARNATION = time.time_ns() // 10**6
TOKEN = os.environ.get("CELLPRICE_TOKEN")
HEADERS = {"content-type": "application/json", "authorization": f"Bearer {TOKEN}"}
SAMPLE_S, PATIENCE_S = 0.05, 10
OF_CELL = "slots", "revenue_total", "rate_total", "down_round_trip_ms", "down_staleness_slots"
OF_LINK = "price", "interference_total"


def connect(address):
    address = address.replace("127.0.0.1:", f"{CONSOLE.hostname}:")  # the console's own machine
    if CONSOLE.scheme == "http":
        return http.client.HTTPConnection(address, timeout=PATIENCE_S)
    trust = ssl.create_default_context(cafile=os.environ.get("CELLPRICE_TLS_CA"))
    return http.client.HTTPSConnection(address, timeout=PATIENCE_S, context=trust)


def request(connection, method, path, body=None):
    connection.request(method, path, body, HEADERS)
    if (response := connection.getresponse()).status >= 300:
        raise OSError(f"{path}: {response.read().decode()}")
    return response


def keep_trying(step, address, over):
    """Repeat ``step`` on one connection, and on a new one after any failure."""
    while not over():
        connection = connect(address())
        try:
            while not over():
                step(connection)
        except (OSError, ValueError, http.client.HTTPException) as error:
            print(f"{NAME}: {error!r}; trying again", file=sys.stderr)
            time.sleep(0.2)
        finally:
            connection.close()


class Cell:
    def __init__(self, run, plan):
        self.run, self.plan, self.spec = run, plan, plan["spec"]
        self.cell = next(cell for cell in self.spec["cells"] if cell["name"] == NAME)
        (self.link,) = self.cell["links"]
        self.price, self.multiplier = self.spec["pricing"]["total_min"], 0.0
        self.slots, self.interference, self.revenue, self.rate = 0, 0.0, 0.0, 0.0
        self.phase, self.address, self.zero = "ready", None, None
        self.sent, self.echo, self.heard_s, self.answered_s, self.trip_ms = [], None, 0, None, None
        self.rows, self.lock = [], threading.Lock()

    def now_s(self):
        return (time.monotonic() - self.zero) / self.plan["slower"]

    def wait_until(self, time_s):
        time.sleep(max(time_s - self.now_s(), 0) * self.plan["slower"])

    def start(self, time_s):
        self.zero, self.phase = time.monotonic() - time_s * self.plan["slower"], "running"
        threading.Thread(target=self.run_slots, daemon=True).start()
        self.query = urlencode({"run": self.run, "link": NAME})
        for step in (self.stream_up, self.stream_down):
            arguments = step, lambda: self.address, lambda: self.phase == "finished"
            threading.Thread(target=keep_trying, args=arguments, daemon=True).start()

    def step(self):
        """One slot: draw the gains, set the power, and move the price along its gradient."""
        pricing, nu = self.spec["pricing"], self.cell["nu"]
        cross = self.link["cross_gain"] * random.expovariate(1)
        own = self.link["own_gain"] * random.expovariate(1)
        bandwidth, cost = pricing["bandwidth"], pricing["power_cost"] * self.cell["mu"]
        charge = cost + nu * self.price
        if (power := bandwidth / charge - 1 / own) > 0:
            self.interference += cross * power
            self.revenue += self.price * cross * power
            self.rate += bandwidth * math.log2(1 + power * own)
            slope = cross * (bandwidth * (cost + nu * self.multiplier) / charge**2 - 1 / own)
            price = self.price + self.spec["control"]["step"] * slope
            self.price = min(max(price, pricing["total_min"]), pricing["total_max"])
        self.slots += 1

    def run_slots(self):
        slot_s, end_s = self.plan["slot_s"], self.plan["duration_s"] or math.inf
        slot, sample = (int(max(self.now_s(), 0) / each) for each in (slot_s, SAMPLE_S))
        while self.phase == "running" and (time_s := round(sample * SAMPLE_S, 6)) <= end_s:
            self.wait_until(min(slot * slot_s, time_s))
            with self.lock:
                if slot * slot_s < time_s:
                    self.step()
                    slot += 1
                    continue
                stale = self.answered_s and (time_s - self.answered_s) / slot_s
                of_cell = [self.slots, self.revenue, self.rate, self.trip_ms, stale]
                self.rows.append((time_s, [*of_cell, self.price, self.interference]))
                sample, self.trip_ms = sample + 1, None
        self.phase = "finished"

    def reports(self):
        every_s = self.plan["report_every_s"]
        while self.phase == "running":
            self.wait_until((max(self.now_s(), 0) // every_s + 1) * every_s)
            with self.lock:
                body = {"slots": [self.slots], "interference": [self.interference]}
                message = {"v": 1, "run": self.run, "link": NAME, "incarnation": INCARNATION}
                message |= {"seq": len(self.sent), "body": body | {"price": [self.price]}}
                message |= {"echo": self.echo, "held_s": max(self.now_s() - self.heard_s, 0)}
                self.sent.append(self.now_s())
            yield json.dumps(message).encode() + b"\n"

    def stream_up(self, connection):
        request(connection, "POST", f"/stream/up?{self.query}", self.reports())

    def stream_down(self, connection):
        for line in request(connection, "GET", f"/stream/down?{self.query}"):
            message = json.loads(line)
            order, echo = [message["incarnation"], message["seq"]], message["echo"]
            with self.lock:
                if self.echo is None or order > self.echo:  # an old or repeated line is passed over
                    self.echo, self.heard_s = order, self.now_s()
                    (self.multiplier,) = message["body"]["multiplier"]
                    if echo and echo[0] == INCARNATION:
                        self.answered_s = self.sent[echo[1]]
                        self.trip_ms = (self.heard_s - self.answered_s - message["held_s"]) * 1e3


class Station:
    def __init__(self):
        self.cell, self.batches, self.seq, self.done = None, [], 0, False

    def seal(self, cell):
        with cell.lock:
            rows, cell.rows = cell.rows, []
        columns = {field: [NAME] for field in OF_CELL}
        columns |= {field: [f"{NAME}/{cell.link['user']}"] for field in OF_LINK}
        batch = {"incarnation": INCARNATION, "seq": self.seq, "columns": columns}
        batch |= {"times_s": [each[0] for each in rows], "rows": [each[1] for each in rows]}
        self.batches.append(batch)
        self.seq += 1

    def check_in(self, console):
        cell = self.cell
        run, phase = (cell.run, cell.phase) if cell else (None, "starting")
        if cell and cell.rows:
            self.seal(cell)
        body = {"station": NAME, "run": run, "incarnation": INCARNATION, "phase": phase}
        body |= {"software": "plain_cell.py", "machine": socket.gethostname()}
        text = json.dumps(body | {"batches": self.batches})
        reply = json.load(request(console, "POST", "/station/check-in", text))
        if reply["stored"]:
            self.batches, self.done = [], phase == "finished" or run not in (None, reply["run"])
        if cell is None:
            path = f"/station/plan?{urlencode({'run': reply['run']})}"
            cell = self.cell = Cell(reply["run"], json.load(request(console, "GET", path)))
        cell.address = reply["standing"]["links"].get(NAME)
        if cell.phase == "ready" and cell.address and reply["time_s"] is not None:
            cell.start(reply["time_s"])
        time.sleep(0.2)


station = Station()
keep_trying(station.check_in, lambda: CONSOLE.netloc, lambda: station.done)
