"""The console's command line."""

import argparse
from pathlib import Path

import httpx

from cellprice.building.kinds import kind_named
from cellprice.console.plans import on_stations, read_plan
from cellprice.console.run_folders import RunFolders
from cellprice.errors import InputError
from cellprice.scenario.plan import Plan
from cellprice.service.access import CONSOLE_PORT, is_local

_LAST_PORT = 65535


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m cellprice.console",
        description="Record a run, inject its faults and serve the dashboard.",
    )
    add = parser.add_argument
    add("--proxy", required=True, type=_url, metavar="URL", help="the proxy's control API")
    add("--host", default="127.0.0.1", help="the address to listen on")
    add("--port", default=CONSOLE_PORT, type=int)
    add(
        "--proxy-links-host",
        metavar="HOST",
        help="where links listen; by default at --host if the proxy is local, else everywhere",
    )
    add("--first-link-port", type=int, metavar="PORT", help="by default links take free ports")
    what = parser.add_mutually_exclusive_group(required=True).add_argument
    what("--plan", type=Path, metavar="FILE", help="a plan, as a launcher writes it")
    what("--scenario", help="a scenario file or a built-in name")
    what("--problem", help="a problem of agents")
    where = parser.add_mutually_exclusive_group(required=True).add_argument
    where("--out", type=Path, metavar="DIR", help="the run's folder; more runs go beside it")
    where("--runs", type=Path, metavar="DIR", help="each run gets a new folder in it")
    add("--method", help="empty for the scenario's own")
    add("--set", action="append", default=[], metavar="KEY=VALUE", dest="overrides")
    add(
        "--slower",
        metavar="N",
        help="seconds of the wall clock for each of the run's; it cannot stretch a real backhaul",
    )
    add("--stations", default="", metavar="A,B", help="the cell stations that exist")
    add("--until-stopped", action="store_true", help="ignore the scenario's duration")
    add("--unwatched", action="store_true", help=argparse.SUPPRESS)
    add("--choose-slower", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    options.overrides += [f"slower={options.slower}"] if options.slower else []
    if options.plan and (options.method or options.overrides):
        parser.error("--method, --set and --slower do not apply to --plan")
    if options.proxy_links_host is None:
        local = is_local(httpx.URL(options.proxy).host)
        options.proxy_links_host = options.host if local else "0.0.0.0"
    return options


def link_ports(first: int | None, plan: Plan) -> dict[str, int]:
    """In the plan's order, so that a firewall can be opened for them."""
    if first is None:
        return {}
    highest = _LAST_PORT + 1 - len(plan.listeners())
    if not 1 <= first <= highest:
        raise InputError(f"--first-link-port: must be from 1 to {highest}, to fit every link")
    return {name: port for port, name in enumerate(plan.listeners(), first)}


def make_run_folders(options: argparse.Namespace) -> RunFolders:
    stations = list(dict.fromkeys(options.stations.replace(",", " ").split()))
    plan = on_stations(_plan(options), stations)
    if options.until_stopped:
        plan = plan.model_copy(update={"duration_s": None})
    return RunFolders(
        plan, (options.runs or options.out).resolve(), numbered=options.runs is not None
    )


def _plan(options: argparse.Namespace) -> Plan:
    if options.plan:
        return read_plan(options.plan)
    kind = kind_named("agents" if options.problem else "pricing")
    source = getattr(options, kind.option)
    return kind.load(source, method=options.method or None, overrides=options.overrides)


def _url(text: str) -> str:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if url.scheme not in ("http", "https") or not url.host:
        raise argparse.ArgumentTypeError("write it as http://HOST:PORT or https://HOST:PORT")
    return text
