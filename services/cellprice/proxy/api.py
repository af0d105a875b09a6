"""The control API: Toxiproxy's routes, and /batch and /events."""

import secrets
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic_core import to_json
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cellprice.files import Json
from cellprice.proxy.limits import MAX_PROXIES
from cellprice.proxy.metrics import delays, metrics, state
from cellprice.proxy.registry import ConflictError, NotFoundError, Registry
from cellprice.proxy.specs import (
    Addition,
    ProxySpec,
    ProxyUpdate,
    ToxicChanges,
    ToxicSpec,
    ToxicUpdate,
)
from cellprice.service.access import Access
from cellprice.service.access_check import error_response
from cellprice.service.app import service_app
from cellprice.units import Slower

TOXIPROXY_VERSION = "2.12.0"
"""Clients choose between POST and PATCH by the version that they are told."""
_REQUEST_ID_BYTES = 10


def control_app(registry: Registry, access: Access, save: Callable[[], Awaitable[None]]) -> FastAPI:
    """``save`` is awaited before a change is answered."""

    class ControlRoute(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            handle = super().get_route_handler()

            async def handler(request: Request) -> Response:
                # Toxiproxy reads any body as JSON, and `curl -d` calls it a form.
                MutableHeaders(scope=request.scope)["content-type"] = "application/json"
                try:
                    response = await handle(Request(request.scope, request.receive))
                except RequestValidationError as error:
                    if words := _toxiproxys_words(error):
                        return error_response(400, words)
                    raise
                except NotFoundError as error:
                    return error_response(404, str(error))
                except ConflictError as error:
                    return error_response(409, str(error))
                finally:
                    registry.requests += request.method != "GET"
                if request.method != "GET":
                    await save()
                return response

            return handler

    app = service_app(
        "proxy", access, state=partial(state, registry), metrics=partial(metrics, registry)
    )
    router = APIRouter(route_class=ControlRoute)
    for add_routes in (_add_proxy_routes, _add_toxic_routes, _add_process_routes):
        add_routes(router, registry)
    app.include_router(router)
    app.add_middleware(_RequestIds)
    return app


class _RequestIds:
    """ASGI middleware for the header by which Toxiproxy names each answer."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_named(message: Message) -> None:
            if message["type"] == "http.response.start":
                name = secrets.token_hex(_REQUEST_ID_BYTES)
                MutableHeaders(scope=message)["X-Toxiproxy-Request-Id"] = name
            await send(message)

        await self._app(scope, receive, send_named)


def _toxiproxys_words(error: RequestValidationError) -> str | None:
    """For the refusals of a body that Toxiproxy has too, since clients match them."""
    first = error.errors()[0]
    match first["type"], first["loc"]:
        case "missing", ("body", "name" | "upstream" as key):
            return f"missing required field: {key}"
        case "missing", ("body", int(index), "name" | "upstream" as key):
            return f"missing required field: {key} at proxy {index + 1}"
        case _, ("body", "stream"):
            return "stream was invalid, can be either upstream or downstream"
        case "json_invalid", ("body", position):
            return f"bad request body: not JSON at character {position}"
        case _, ("body",):
            cause = str(first["msg"]).removeprefix("Value error, ")
            return cause if first["type"] == "value_error" else f"bad request body: {cause}"
    return None


def _add_proxy_routes(router: APIRouter, registry: Registry) -> None:
    @router.get("/proxies")
    async def list_proxies() -> Json:
        """Every proxy, by name."""
        return {name: link.shown() for name, link in registry.links.items()}

    @router.post("/proxies", status_code=201)
    async def create_proxy(spec: ProxySpec) -> Json:
        """Its toxics are in force before its first connection."""
        return (await registry.create(spec)).shown()

    @router.post("/populate", status_code=201)
    async def populate(specs: Annotated[list[ProxySpec], Body(max_length=MAX_PROXIES)]) -> Json:
        """Create or replace proxies, all or none. One that matches keeps its connections."""
        return {"proxies": [link.shown() for link in await registry.populate(specs)]}

    @router.get("/proxies/{proxy}")
    async def get_proxy(proxy: str) -> Json:
        return registry.link(proxy).shown()

    @router.post("/proxies/{proxy}")
    @router.patch("/proxies/{proxy}")
    async def update_proxy(proxy: str, update: ProxyUpdate) -> Json:
        """Disabling it or changing an address drops its connections."""
        return (await registry.update(proxy, update)).shown()

    @router.delete("/proxies/{proxy}", status_code=204)
    async def delete_proxy(proxy: str) -> None:
        registry.delete(proxy)


def _add_toxic_routes(router: APIRouter, registry: Registry) -> None:
    @router.get("/proxies/{proxy}/toxics")
    async def list_toxics(proxy: str) -> list[Json]:
        return [active.spec.shown() for active in registry.link(proxy).toxics.by_name.values()]

    @router.post("/proxies/{proxy}/toxics")
    async def create_toxic(proxy: str, spec: ToxicSpec) -> Json:
        """It applies to open connections too."""
        if spec.name in registry.link(proxy).toxics.by_name:
            raise ConflictError("toxic already exists")
        registry.batch(ToxicChanges(add=[Addition(proxies=[proxy], toxic=spec)]))
        return spec.shown()

    @router.get("/proxies/{proxy}/toxics/{toxic}")
    async def get_toxic(proxy: str, toxic: str) -> Json:
        return registry.toxic(proxy, toxic).spec.shown()

    @router.post("/proxies/{proxy}/toxics/{toxic}")
    @router.patch("/proxies/{proxy}/toxics/{toxic}")
    async def update_toxic(proxy: str, toxic: str, update: ToxicUpdate) -> Json:
        """Merge the given keys and attributes into it."""
        spec = registry.toxic(proxy, toxic).spec.merged(update)
        registry.link(proxy).toxics.update(spec)
        return spec.shown()

    @router.delete("/proxies/{proxy}/toxics/{toxic}", status_code=204)
    async def delete_toxic(proxy: str, toxic: str) -> None:
        """Data that it was holding goes on at once."""
        registry.link(proxy).toxics.end(registry.toxic(proxy, toxic))


def _add_process_routes(router: APIRouter, registry: Registry) -> None:
    @router.post("/reset", status_code=204)
    async def reset() -> None:
        """Remove every toxic and enable every proxy."""
        registry.reset()

    @router.post("/batch", status_code=204)
    async def change_together(batch: ToxicChanges) -> None:
        """Remove and add toxics on many proxies at one instant, or change nothing."""
        registry.batch(batch)

    @router.get("/events")
    async def list_events(after: int = 0) -> Json:
        """Starts and ends of faults with an id above ``after``. A new incarnation starts at 1."""
        events = registry.context.events.after(after)
        return {"incarnation": registry.incarnation, "events": events}

    @router.get("/delays", include_in_schema=False)
    async def get_delays() -> Response:
        return Response(to_json(delays(registry)), media_type="application/json")

    @router.put("/slower", status_code=204, include_in_schema=False)
    async def set_slower(slower: Annotated[Slower, Body(embed=True)]) -> None:
        registry.context.clock.set_slower(slower)

    @router.get("/version")
    async def get_version() -> Json:
        """The release of Toxiproxy whose API this is."""
        return {"version": TOXIPROXY_VERSION}
