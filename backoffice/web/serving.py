"""The HTTP server, and whom it believes about a visitor's address."""

import socket
from collections.abc import Callable
from ipaddress import IPv6Address, ip_address, ip_network
from typing import Any

from flask import Flask
from waitress.proxy_headers import proxy_headers_middleware
from waitress.server import create_server

from backoffice.web.app import UPLOAD_BYTES
from billing.errors import Refused
from billing.messages import msg


def proxy_test(proxy: str) -> Callable[[str], bool]:
    """Whether a peer is the proxy, which is given by address, network or name. A name is looked up once."""
    if proxy == "*":
        return lambda _: True
    try:
        networks = [ip_network(proxy.strip("[]"), strict=False)]
    except ValueError:
        try:
            networks = [ip_network(found[4][0]) for found in socket.getaddrinfo(proxy, None)]
        except (OSError, ValueError):
            raise Refused(msg('--proxy "{proxy}" is no address, network or known host name.', proxy=proxy)) from None

    def test(peer: str) -> bool:
        address = ip_address(peer)
        mapped = address.ipv4_mapped if isinstance(address, IPv6Address) else None
        return any(address in network or (mapped and mapped in network) for network in networks)

    return test


def _behind(app: Any, proxy: str) -> Any:
    """Waitress itself compares a peer with one address, letter by letter."""
    is_proxy, headers = proxy_test(proxy), {"x-forwarded-for", "x-forwarded-proto"}
    forwarded = proxy_headers_middleware(app, trusted_proxy="*", trusted_proxy_headers=headers)
    return lambda environ, respond: (forwarded if is_proxy(environ["REMOTE_ADDR"]) else app)(environ, respond)


def server(app: Flask, host: str, port: int, proxy: str | None = None) -> Any:
    """Bound to its port, and ready to `run`."""
    options: dict[str, Any] = {"threads": 12, "ident": "", "max_request_body_size": 2 * UPLOAD_BYTES}
    served = _behind(app, proxy) if proxy else app
    try:
        return create_server(served, host=host, port=port, clear_untrusted_proxy_headers=not proxy, **options)
    except (OSError, ValueError) as error:
        raise Refused(
            msg(
                "cannot listen on {host}, port {port}: {error}. Name another with --host or --port.",
                host=host,
                port=port,
                error=error,
            )
        ) from None


def port_of(running: Any) -> int:
    """A host name with several addresses gives a server with several sockets."""
    return int(running.effective_listen[0][1] if hasattr(running, "effective_listen") else running.effective_port)
