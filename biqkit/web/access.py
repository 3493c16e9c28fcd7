"""Who may use the server. A web page on another site must not be able to drive it."""

import hashlib
import re
import secrets
from collections.abc import Awaitable, Callable, Set

from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response

_COOKIE = "biqkit_token"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refusal(status: int, cause: str) -> Response:
    return JSONResponse({"error": cause}, status)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


class Gate:
    """Checks each request's host name, origin and token.

    `hosts` are the names that the server answers to. None allows any, which is safe only with a
    token.
    """

    def __init__(self, hosts: Set[str] | None, token: str | None) -> None:
        self._hosts = hosts
        self._key = _digest(token) if token else None

    async def __call__(
        self, request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = self._objection(request) or await proceed(request)
        response.headers.update(_HEADERS)
        return response

    def _objection(self, request: Request) -> Response | None:
        host = request.headers.get("host", "").lower()
        origin = request.headers.get("origin")
        if self._hosts is not None and re.sub(r":\d+$", "", host) not in self._hosts:
            return refusal(403, "this server does not answer to that host name")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return refusal(403, "requests from other sites are refused")
        if self._key is None:
            return None
        in_address = _digest(request.query_params.get("token", ""))
        if request.method == "GET" and secrets.compare_digest(in_address, self._key):
            response = RedirectResponse("/", 303)
            response.set_cookie(_COOKIE, self._key, httponly=True, samesite="lax")
            return response
        offered = (
            request.cookies.get(_COOKIE, ""),
            _digest(request.headers.get("authorization", "").removeprefix("Bearer ")),
        )
        if any(
            secrets.compare_digest(key.encode(errors="replace"), self._key.encode())
            for key in offered
        ):
            return None
        return refusal(401, "open the address with its ?token=, as the server printed it")
