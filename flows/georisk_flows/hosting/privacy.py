"""Turn off Prefect's calls home, and keep whatever it serves on loopback."""

import os
from pathlib import Path

LOOPBACK = "127.0.0.1"

PRIVATE_SETTINGS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_RUNNER_AUTO_INSTALL_DEPENDENCIES": "false",
    "PREFECT_SERVER_API_HOST": LOOPBACK,
    "PREFECT_RUNNER_SERVER_HOST": LOOPBACK,
    "PREFECT_WORKER_WEBSERVER_HOST": LOOPBACK,
}


def keep_private() -> None:
    for name, value in PRIVATE_SETTINGS.items():
        os.environ.setdefault(name, value)
    # An office proxy cannot reach a server on this machine.
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    proxied = any(name.lower() in ("http_proxy", "all_proxy") for name in os.environ)
    if proxied and direct != "*" and LOOPBACK not in direct:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"{direct},{LOOPBACK}".lstrip(",")


def georisk_home() -> Path:
    """Where Prefect's history of local runs is kept. Results never depend on it."""
    return Path(os.environ.get("GEORISK_HOME") or Path.home() / ".georisk").expanduser().absolute()
