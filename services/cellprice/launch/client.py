"""A running console, as the command line talks to it. Importing httpx would double its time."""

import contextlib
import http.client
import json as jsonlib
import os
import ssl
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode, urlsplit

from cellprice.errors import CellpriceError, InputError
from cellprice.service import tls
from cellprice.service.access import bearer, refusal_in, token_from_environment

_CONNECT_TIMEOUT_S = 3.0
_ANSWER_TIMEOUT_S = 300.0
"""The report of a long run takes a while to make."""


class ConsoleClient:
    """Refusals become ``InputError`` where the request is at fault, else ``CellpriceError``."""

    def __init__(self, url: str, timeout_s: float = _ANSWER_TIMEOUT_S) -> None:
        self._timeout_s = timeout_s
        scheme = "https" if os.environ.get(tls.AUTHORITY) else "http"
        self.url = (url if "://" in url else f"{scheme}://{url}").rstrip("/")
        tls.refuse_plain("--url", self.url)

    def ask(self, method: str, path: str, **request: Any) -> Any:
        """The JSON answer."""
        try:
            return jsonlib.loads(self.send(method, path, **request))
        except ValueError:
            raise self._foreign() from None

    def state(self) -> dict[str, Any]:
        state = self.ask("GET", "/state")
        if not (isinstance(state, dict) and "stations" in state):
            raise self._foreign()
        return state

    def send(
        self, method: str, path: str, *, params: Mapping[str, str] | None = None, json: Any = None
    ) -> bytes:
        """The answer's body."""
        headers = bearer(token_from_environment()) | {"content-type": "application/json"}
        try:
            target = urlsplit(self.url).path + path + (f"?{urlencode(params)}" if params else "")
            body = None if json is None else jsonlib.dumps(json, allow_nan=False).encode()
            status, answer = self._exchange(method, target, body, headers)
        except ssl.SSLError as error:
            raise CellpriceError(f"{self.url}: {tls.connection_problem(error)}") from None
        except (http.client.InvalidURL, ValueError) as error:
            raise InputError(f"cannot send this to {self.url}: {error}") from None
        except (OSError, http.client.HTTPException) as error:
            raise CellpriceError(
                f"no console answers at {self.url} ({error}): start a run, or give its "
                "address with --url or CELLPRICE_URL"
            ) from None
        if status < 300:
            return answer
        refusal = refusal_in(status, answer)
        if status == 404 and refusal in ("Not Found", "HTTP 404"):
            raise self._foreign()
        raise (InputError if status in (400, 404, 413) else CellpriceError)(refusal)

    def _exchange(
        self, method: str, target: str, body: bytes | None, headers: dict[str, str]
    ) -> tuple[int, bytes]:
        url = urlsplit(self.url)
        if url.scheme not in ("http", "https") or not url.hostname:
            raise ValueError("write it as http://HOST:PORT or https://HOST:PORT")
        secure = url.scheme == "https"
        address = url.hostname, url.port or (443 if secure else 80)
        connection = (
            http.client.HTTPSConnection(*address, context=tls.client_context())
            if secure
            else http.client.HTTPConnection(*address)
        )
        with contextlib.closing(connection):
            connection.timeout = _CONNECT_TIMEOUT_S
            connection.connect()
            connection.sock.settimeout(self._timeout_s)
            with contextlib.suppress(ConnectionError):  # a refusal can come before the body's end
                connection.request(method, target, body, headers)
            response = connection.getresponse()
            return response.status, response.read()

    def _foreign(self) -> CellpriceError:
        return CellpriceError(f"what answers at {self.url} is not a cellprice console")
