"""The FastAPI application that every service starts from."""

from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.exposition import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.registry import Collector
from starlette.exceptions import HTTPException

from cellprice import __version__
from cellprice.errors import CellpriceError, InputError
from cellprice.service.access import Access
from cellprice.service.access_check import AccessCheck, error_response
from cellprice.service.open_files import raise_file_limit
from cellprice.service.problems import Problems


class _Collected(Collector):
    def __init__(self, metrics: Callable[[], Iterable[Metric]]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics()


def service_app(
    title: str,
    access: Access,
    *,
    state: Callable[[], dict[str, Any]],
    metrics: Callable[[], Iterable[Metric]],
    waiting_for: Callable[[], list[str]] = list,
    before_metrics: Callable[[], Awaitable[None]] | None = None,
    problems: Problems | None = None,
) -> FastAPI:
    """An application with /health, /state, /metrics, an offline /docs and the access rules.

    Routes may raise ``InputError`` (400), ``CellpriceError`` (503) or ``HTTPException``.
    """
    app: FastAPI = FastAPIOffline(title=f"cellprice {title}", version=__version__, redoc_url=None)
    app.state.problems = problems or Problems()
    app.add_middleware(AccessCheck, access=access, problems=app.state.problems)
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Collected(metrics))

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        return error_response(400, f"{'.'.join(map(str, first['loc']))}: {first['msg']}")

    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> Response:
        response = error_response(error.status_code, error.detail)
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(CellpriceError)
    async def failed(_: Request, error: CellpriceError) -> Response:
        return error_response(400 if isinstance(error, InputError) else 503, str(error))

    @app.get("/health")
    async def get_health() -> dict[str, Any]:
        """Answers while the process is alive, and names the peers it is waiting for."""
        peers = waiting_for()
        return {"status": "waiting" if peers else "ok", "waiting_for": peers}

    @app.get("/state")
    async def get_state() -> dict[str, Any]:
        """What the service is doing now."""
        return state() | {"open_files_limit": raise_file_limit()}

    @app.get("/metrics", response_class=Response)
    async def get_metrics() -> Response:
        """Prometheus metrics."""
        if before_metrics:
            await before_metrics()
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return app
