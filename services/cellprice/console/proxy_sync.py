"""Keeps the proxy as a run needs it, and the run's faults as the proxy has them."""

from cellprice.console.faults import Entry
from cellprice.console.proxy_client import Placement, ProxyClient
from cellprice.console.run import ConsoleRun
from cellprice.errors import InputError
from cellprice.faults.toxics import OWN_NAME
from cellprice.files import Json
from cellprice.service.open_files import FILES_A_LINK_AT_PROXY, require_open_files
from cellprice.service.problems import Problems

_SCHEDULED_A_LINK = 96
"""The proxy holds 128 toxics a link. Later ones of a long schedule are placed as room frees."""
_OVERDUE_S = 1.0
"""A toxic whose time is up is left to run out, since removing it would release delayed data."""
_REDIALED_S = 3.0
_DISABLED = "disabled"


async def link_up(proxy: ProxyClient, run: ConsoleRun) -> Json:
    """Create the links whose listener is known, follow those that moved, and give the state."""
    state = await proxy.state()
    require_open_files(
        "the proxy", len(run.plan.links), FILES_A_LINK_AT_PROXY, state.get("open_files_limit")
    )
    await proxy.keep_slower(run.plan.slower)
    hosts, addresses, listeners = run.plan.hosts(), run.resume.addresses, run.plan.listeners()
    wanted = {
        name: addresses[hosts[to]] for name, to in listeners.items() if hosts[to] in addresses
    }
    # A link that exists is asked for once more, since the console's options may have changed.
    there = {name: link["upstream"] for name, link in state["links"].items()}
    made = there.keys() & proxy.created
    if missing := {name: there.get(name, to) for name, to in wanted.items() if name not in made}:
        await proxy.create(missing)
        state = await proxy.state()
    for name, link in state["links"].items():
        if wanted.get(name, link["upstream"]) != link["upstream"]:
            await proxy.update(name, upstream=wanted[name])
    own = {name: link for name, link in state["links"].items() if name in listeners}
    run.remember(dial={name: proxy.dial_address(link["listen"]) for name, link in own.items()})
    own.pop(run.plan.air, None)
    state["links"] = own
    return state


def name_unreachable(run: ConsoleRun, state: Json, problems: Problems) -> None:
    """Stations that check in, and that the proxy cannot connect to."""
    hosts, running = run.plan.hosts(), set(run.stations.such_as("running"))
    reported, causes = state.get("problems", {}), {}
    for link in run.plan.links:  # a link that nobody dials keeps its last problem
        if link.name in reported and {hosts[link.dialer], hosts[link.listener]} <= running:
            causes[hosts[link.listener]] = reported[link.name]
    for name in {hosts[link.listener] for link in run.plan.links}:
        cause = causes.get(name)
        text = f"{name} runs, but the proxy {cause}. Check that station's --host and --advertise"
        problems.report(("unreachable", name), text if cause else None, after_s=_REDIALED_S)


async def place_schedule(proxy: ProxyClient, run: ConsoleRun, state: Json) -> None:
    """Replace what an earlier run left with this run's faults."""
    leftovers = [(link, name) for link, name in _placed(state) if OWN_NAME.fullmatch(name)]
    kept = _placed(state).difference(leftovers)
    await _change(proxy, run, leftovers, _missing(run, state, kept, run.now_s()))


async def reconcile(proxy: ProxyClient, run: ConsoleRun, state: Json) -> None:
    """The events are read after ``state``, so a toxic that it lacks is not one that just ended."""
    await _record_events(proxy, run, state)
    now_s, placed = run.now_s(), _placed(state)
    known = {
        pair for entry in run.faults.unended(now_s - _OVERDUE_S) for pair in entry.placements()
    }
    strays = [(link, name) for link, name in placed - known if OWN_NAME.fullmatch(name)]
    await _change(proxy, run, strays, _missing(run, state, placed, now_s))


async def place(proxy: ProxyClient, run: ConsoleRun, entry: Entry) -> None:
    """Links that do not exist yet get the fault when they are made."""
    placements = [(link, name) for link, name in entry.placements() if link in run.resume.dial]
    await proxy.change(add=[(entry, placements)], now_s=run.now_s(), seed=run.plan.seed)


async def lift(proxy: ProxyClient, run: ConsoleRun, entries: list[Entry]) -> None:
    placed = [
        pair for entry in entries for pair in entry.placements() if pair[0] in run.resume.dial
    ]
    await proxy.change(remove=placed)
    for entry in entries:
        if entry.toxic and entry.toxic["type"] == _DISABLED:
            await proxy.update(entry.links[0], enabled=True)


async def _change(
    proxy: ProxyClient,
    run: ConsoleRun,
    remove: list[Placement],
    add: list[tuple[Entry, list[Placement]]],
) -> None:
    """All at once if the proxy takes that, and else one fault at a time. One that it has no room
    for is withdrawn with a note, unless the scenario needs it to start."""
    try:
        await proxy.change(remove=remove, add=add, now_s=run.now_s(), seed=run.plan.seed)
    except InputError:
        await proxy.change(remove=remove)
        for entry, placements in add:
            try:
                await proxy.change(add=[(entry, placements)], now_s=run.now_s(), seed=run.plan.seed)
            except InputError as error:
                if entry.source == "scenario" and not run.started:
                    raise
                run.faults.clear(entry, run.now_s())
                run.note("withdrawn", "proxy", f"{entry.description} was withdrawn: {error}")


def _placed(state: Json) -> set[Placement]:
    return {(name, toxic) for name, link in state["links"].items() for toxic in link["toxics"]}


def _missing(
    run: ConsoleRun, state: Json, placed: set[Placement], now_s: float
) -> list[tuple[Entry, list[Placement]]]:
    room = dict.fromkeys(state["links"], _SCHEDULED_A_LINK)
    for link, _ in placed:
        room[link] -= 1
    missing = []
    for entry in sorted(run.faults.unended(now_s), key=lambda entry: entry.start_s):
        placements = []
        for link, name in entry.placements() if entry.fault else ():
            if (link, name) not in placed and room.get(link, 0) > 0:
                room[link] -= 1
                placements.append((link, name))
        if placements:
            missing.append((entry, placements))
    return missing


async def _record_events(proxy: ProxyClient, run: ConsoleRun, state: Json) -> None:
    resume = run.resume
    fresh = state["incarnation"] != resume.proxy_incarnation
    if not fresh and state["last_event"] == resume.proxy_event:
        return
    answer = await proxy.events(0 if fresh else resume.proxy_event)
    if answer["incarnation"] != state["incarnation"]:
        return
    now_s = run.now_s()
    if fresh and resume.proxy_incarnation is not None:
        run.note("restarted", "proxy", "the proxy restarted")
        _end_lost_toxics(run, state, now_s)
    before_start: dict[Placement, Json] = {}
    for event in answer["events"]:
        link, toxic, time_s = event["proxy"], event["toxic"], now_s - event["age_ms"] / 1e3
        if link not in state["links"]:
            continue
        if time_s < 0:
            before_start.pop((link, toxic["name"]), None)
            if event["kind"] == "started" and not OWN_NAME.fullmatch(toxic["name"]):
                before_start[link, toxic["name"]] = toxic
            continue
        _enter(run, before_start)
        if event["kind"] == "started":
            run.faults.toxic_started(link, toxic, time_s)
        else:
            run.faults.toxic_ended(link, toxic["name"], time_s)
    _enter(run, before_start)
    last = answer["events"][-1]["id"] if answer["events"] else 0 if fresh else resume.proxy_event
    run.remember(proxy_incarnation=state["incarnation"], proxy_event=last)


def _enter(run: ConsoleRun, before_start: dict[Placement, Json]) -> None:
    """Toxics that were on the proxy when the run began are faults from its start."""
    for (link, _), toxic in before_start.items():
        run.faults.toxic_started(link, toxic, 0.0)
    before_start.clear()


def _end_lost_toxics(run: ConsoleRun, state: Json, now_s: float) -> None:
    """The console puts its own back; another's is gone if the proxy kept no state."""
    disabled = {(name, _DISABLED) for name, link in state["links"].items() if not link["enabled"]}
    kept = _placed(state) | disabled
    for entry in run.faults.unended(now_s):
        for link, name in entry.placements() if entry.toxic else ():
            if (link, name) not in kept:
                run.faults.toxic_ended(link, name, now_s)
