"""Decides where the workbench may listen, and listens there."""

import ipaddress
import re
import socket
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from waitress import wasyncore
from waitress.server import BaseWSGIServer, create_server

from policyengine.basics.problems import InputError, Source
from policyengine.web.accounts import Accounts
from policyengine.web.app import create_app
from policyengine.web.state import Settings, Workbench

USUAL_PORT = 8350
_THREADS = 12


@dataclass(frozen=True)
class Server:
    workbench: Workbench
    run: Callable[[], None]
    close: Callable[[], None]


def check_address(host: str, url: str, has_accounts: bool) -> None:
    """`url` is empty where none was given."""
    try:
        is_loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        raise InputError.at(Source("--host"), f"'{host}' is not an address; expected one such as 127.0.0.1") from None
    if url and not re.fullmatch(r"https?://([A-Za-z0-9.-]+|\[[0-9A-Fa-f:]+\])(:([1-5]?\d{1,4}|6[0-4]\d{3}))?", url):
        raise InputError.at(Source("--url"), "expected an address with no path, such as https://risk.example.org")
    if (url or not is_loopback) and not has_accounts:
        message = "other computers may reach the workbench only once it has accounts; see `policyengine accounts`"
        raise InputError.at(Source("--url" if is_loopback else "--host"), message)
    if not is_loopback and not url:
        raise InputError.at(Source("--host"), "give --url too: the address that people will type")


def listen(settings: Settings, accounts: Accounts, host: str = "127.0.0.1", port: int | None = None) -> Server:
    """With no `port`, the usual one or else any that is free. With no URL in `settings`, it is that of the socket."""
    check_address(host, settings.url, bool(accounts.all()))
    host = "127.0.0.1" if host == "localhost" else host
    bound = _bound(host, [port] if port is not None else [USUAL_PORT] if settings.url else [USUAL_PORT, 0])
    own_url = f"http://{f'[{host}]' if ':' in host else host}:{bound.getsockname()[1]}"
    bench = Workbench(replace(settings, url=settings.url or own_url), accounts)
    # Only a proxy on this computer is believed about whose request it carries.
    is_proxied = bool(settings.url) and ipaddress.ip_address(host).is_loopback
    proxy: dict[str, Any] = {"trusted_proxy": host, "trusted_proxy_headers": {"x-forwarded-for"}} if is_proxied else {}
    sockets: dict[int, Any] = {}
    server = create_server(
        create_app(bench),
        map=sockets,
        sockets=[bound],
        threads=_THREADS,
        ident="policyengine",
        # A little over the site's own bound, so that a near miss gets a page that explains.
        max_request_body_size=2 * settings.largest_upload,
        **proxy,
    )
    assert isinstance(server, BaseWSGIServer)

    def close() -> None:
        """From another thread. The sockets are closed by the loop that watches them."""
        server.task_dispatcher.shutdown()
        server.trigger.pull_trigger(lambda: wasyncore.close_all(sockets))  # type: ignore[attr-defined]

    return Server(bench, server.run, close)


def _bound(host: str, ports: list[int]) -> socket.socket:
    for port in ports:
        try:
            return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            reason = error.strerror
    raise InputError.at(Source("--port"), f"cannot listen on {host} at {ports[0]}: {reason}; choose another")
