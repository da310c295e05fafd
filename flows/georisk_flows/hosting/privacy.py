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
    """Put the private settings into the environment, leaving any that the user has set."""
    for name, value in PRIVATE_SETTINGS.items():
        os.environ.setdefault(name, value)
    # An office proxy cannot reach a server on this machine.
    direct_hosts = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    has_proxy = any(name.lower() in ("http_proxy", "all_proxy") for name in os.environ)
    if has_proxy and direct_hosts != "*" and LOOPBACK not in direct_hosts:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"{direct_hosts},{LOOPBACK}".lstrip(",")


def georisk_home() -> Path:
    """Return the folder of Prefect's history of local runs. Results never depend on it."""
    return Path(os.environ.get("GEORISK_HOME") or Path.home() / ".georisk").expanduser().absolute()
