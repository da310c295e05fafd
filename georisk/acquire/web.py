"""An HTTP client that works in an office: through its proxy, and with its own certificates."""

import ssl
from functools import cache

import certifi
import httpx
import truststore

from georisk.core.version import versions


def web_client(timeout_seconds: float) -> httpx.Client:
    """Return a client that takes its proxy from the environment, or from the system's settings."""
    return httpx.Client(
        verify=_trust(),
        timeout=timeout_seconds,
        follow_redirects=True,
        headers={"User-Agent": f"georisk/{versions()['georisk']}"},
    )


@cache
def _trust() -> ssl.SSLContext:
    """Return a TLS context that trusts the system's certificates and the public ones."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_default_certs()  # with those that SSL_CERT_FILE names
    context.load_verify_locations(certifi.where())  # a bare container has none of its own
    return context
