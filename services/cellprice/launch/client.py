"""A running console, as the command line talks to it."""

import os
import ssl
from typing import Any

import httpx

from cellprice.errors import CellpriceError, InputError
from cellprice.service import tls
from cellprice.service.access import bearer, token_from_environment
from cellprice.wire.transport import refusal

_TIMEOUT = httpx.Timeout(300.0, connect=3.0)
"""The report of a long run takes a while to make."""


class ConsoleClient:
    """Refusals become ``InputError`` where the request is at fault, else ``CellpriceError``."""

    def __init__(self, url: str) -> None:
        scheme = "https" if os.environ.get(tls.AUTHORITY) else "http"
        self.url = (url if "://" in url else f"{scheme}://{url}").rstrip("/")
        tls.refuse_plain("--url", self.url)

    def ask(self, method: str, path: str, **request: Any) -> Any:
        """The JSON answer."""
        try:
            return self.send(method, path, **request).json()
        except ValueError:
            raise self._foreign() from None

    def state(self) -> dict[str, Any]:
        state = self.ask("GET", "/state")
        if not (isinstance(state, dict) and "stations" in state):
            raise self._foreign()
        return state

    def send(self, method: str, path: str, **request: Any) -> httpx.Response:
        headers = bearer(token_from_environment())
        try:
            response = httpx.request(
                method,
                self.url + path,
                headers=headers,
                timeout=_TIMEOUT,
                trust_env=False,
                verify=tls.client_context() if tls.is_secure(self.url) else False,
                **request,
            )
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError, OverflowError) as error:
            raise InputError(f"cannot send this to {self.url}: {error}") from None
        except httpx.HTTPError as error:
            if problem := _tls_problem(error):
                raise CellpriceError(f"{self.url}: {tls.connection_problem(problem)}") from None
            raise CellpriceError(
                f"no console answers at {self.url} ({error}): start a run, or give its "
                "address with --url or CELLPRICE_URL"
            ) from None
        if response.is_success:
            return response
        if response.status_code == 404 and refusal(response) in ("Not Found", "HTTP 404"):
            raise self._foreign()
        kind = InputError if response.status_code in (400, 404, 413) else CellpriceError
        raise kind(refusal(response))

    def _foreign(self) -> CellpriceError:
        return CellpriceError(f"what answers at {self.url} is not a cellprice console")


def _tls_problem(error: BaseException | None) -> ssl.SSLError | None:
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error
