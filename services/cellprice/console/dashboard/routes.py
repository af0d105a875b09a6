"""The dashboard's routes. What needs SciPy is imported when first asked for, in a thread."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from pydantic_core import to_json
from starlette.exceptions import HTTPException

from cellprice.analysis.exports import csv_pieces
from cellprice.console.dashboard.cache import Cache
from cellprice.console.dashboard.runs import find_run, list_runs
from cellprice.faults.form import forms
from cellprice.record.reader import Record
from cellprice.report import layout

_ASSETS = Path(__file__).parent / "assets"
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_PAGE_HEADERS = {
    "cache-control": "no-cache",
    "content-security-policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'"
    ),
}

RunName = Annotated[str | None, Query(description="From /api/runs; by default the present run.")]


def add_dashboard(app: FastAPI, present: Callable[[], Path], runs: Path) -> None:
    """``present`` gives the folder of the run under way, and ``runs`` holds the earlier ones."""
    _add_files(app)
    charts, states = Cache(fresh_s=0.4, rest_per_work=5), Cache(fresh_s=0.9, rest_per_work=12)

    def folder(run: str | None) -> Path:
        return present() if run is None else find_run(runs, run)

    @app.get("/api/view", include_in_schema=False)
    async def get_view(run: RunName = None) -> Response:
        shown = folder(run)
        state = await states.get(_state, shown, shown == present())
        return Response(state, media_type="application/json")

    @app.get("/api/charts", include_in_schema=False)
    async def get_charts(
        run: RunName = None,
        overlay: RunName = None,
        window_s: Annotated[float | None, Query(ge=1, le=1e9)] = None,
    ) -> Response:
        shown, other = folder(run), None if overlay is None else folder(overlay)
        figures = await charts.get(_charts, shown, other, window_s)
        return Response(figures, media_type="application/json")

    @app.get("/api/fault-forms", include_in_schema=False)
    async def get_fault_forms() -> list[dict[str, Any]]:
        return forms()

    @app.get("/api/runs")
    async def get_runs() -> list[dict[str, Any]]:
        """The present run and the earlier ones beside it, newest first."""
        return await asyncio.to_thread(list_runs, runs, present())

    @app.get("/api/report.html", response_class=Response)
    async def get_report(run: RunName = None) -> Response:
        """The report of a run, as far as it has got."""
        page = await asyncio.to_thread(_report, folder(run))
        return Response(page, media_type="text/html", headers=_download("report.html"))

    @app.get("/api/prices.csv", response_class=Response)
    def get_prices(run: RunName = None) -> Response:
        """The prices of a run, as far as it has got."""
        return _table(folder(run), "prices")

    @app.get("/api/interference.csv", response_class=Response)
    def get_interference(run: RunName = None) -> Response:
        """What each user really received in a run, as far as it has got."""
        return _table(folder(run), "interference")


def _add_files(app: FastAPI) -> None:
    files = {path.name: path for path in _ASSETS.iterdir() if path.suffix in _TYPES}
    files |= {name: layout.ASSETS / name for name in ("theme.css", *layout.CHART_SCRIPTS)}

    # They are small, and reading one here is far quicker than FileResponse's trips to a thread.
    @app.get("/", include_in_schema=False)
    async def get_page() -> Response:
        return HTMLResponse((_ASSETS / "index.html").read_bytes(), headers=_PAGE_HEADERS)

    @app.get("/assets/{name}", include_in_schema=False)
    async def get_asset(name: str) -> Response:
        if name not in files:
            raise HTTPException(404, "there is no such file")
        return Response(files[name].read_bytes(), media_type=_TYPES[files[name].suffix])


def _charts(folder: Path, overlay: Path | None, window_s: float | None) -> bytes:
    from cellprice.console.dashboard.view import view_charts

    return to_json({"id": folder.name, "figures": view_charts(folder, overlay, window_s)})


def _state(folder: Path, present: bool) -> bytes:
    from cellprice.console.dashboard.view import view_state

    return to_json(view_state(folder, present=present))


def _report(folder: Path) -> str:
    from cellprice.analysis.summary import summarize
    from cellprice.report.page import render_report

    with Record(folder) as record:
        return render_report(record, summarize(record))


def _table(folder: Path, name: str) -> Response:
    lines = csv_pieces(folder, name)
    return StreamingResponse(lines, media_type="text/csv", headers=_download(f"{name}.csv"))


def _download(name: str) -> dict[str, str]:
    return {"content-disposition": f'attachment; filename="{name}"'}
