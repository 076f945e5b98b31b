"""What every request passes first, and the headers that every answer carries."""

import hmac
import ipaddress
import re
from collections.abc import Callable, Iterable

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mediavol.service.http.answers import refusal

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


class Guard:
    """`names` are the server's own, besides loopback's and the address at which a request arrives.

    The port in Host is not compared, so that a tunnel works: it is the name that a rebinding attack controls.
    No cookie stands in for the token, since a browser would send it to every port of the host.
    """

    def __init__(self, app: ASGIApp, token: str, names: Iterable[str], tell: Callable[[str], None]) -> None:
        self._app = app
        self._token = token.encode()
        self._names = {_canonical(name) for name in (*_LOOPBACK, *names)}
        self._tell = tell

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await (self._refusal(scope) or self._app)(scope, receive, send_with_headers)
        except Exception as error:  # the client has had its 500, or a connection that ends early
            self._tell(f"internal error in {scope['method']} {scope['path']}: {error!r}")

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host = ",".join(headers.getlist("host")).lower()
        if not self._is_own(host, scope):
            return refusal(403, "foreign-host", "the Host header does not name this server")
        if any(origin.lower() not in (f"http://{host}", f"https://{host}") for origin in headers.getlist("origin")):
            return refusal(403, "foreign-origin", "the request comes from another site's page")
        if not self._has_token(headers, scope):
            hint = "Open the URL that 'mediavol serve' printed, or send its token as 'Authorization: Bearer'."
            return refusal(401, "token", "the token is missing or wrong", hint, {"WWW-Authenticate": "Bearer"})
        if ".." in re.split(r"[/\\]", scope["path"]):
            return refusal(404, "not-found", "no path here has '..' in it")
        return None

    def _is_own(self, host: str, scope: Scope) -> bool:
        match = _HOST.fullmatch(host)
        arrived_at = [_canonical(scope["server"][0])] if scope.get("server") else []
        return match is not None and _canonical(match[1] or match[2]) in (*self._names, *arrived_at)

    def _has_token(self, headers: Headers, scope: Scope) -> bool:
        scheme, _, credentials = headers.get("authorization", "").partition(" ")
        given = credentials.strip() if scheme.lower() == "bearer" else QueryParams(scope["query_string"]).get("token")
        return hmac.compare_digest((given or "").encode(errors="replace"), self._token)


def _canonical(name: str) -> str:
    try:
        address = ipaddress.ip_address(name)
    except ValueError:
        return name.lower()
    return str(getattr(address, "ipv4_mapped", None) or address)
