"""When each service last answered, so that a run on old data can say how old it is."""

import json
from datetime import UTC, datetime

from georisk.acquire.replies import REPLIES
from georisk.core.problems import Problem
from georisk.store.folder import Folder
from georisk.study.load import Study

_STATUS = f"{REPLIES}/status.json"


def fetch_folder(study: Study) -> Folder:
    return Folder(study.files.folder / study.settings.fetch.folder)


def record_outcome(folder: Folder, service: str, failure: str | None) -> None:
    status, now = _read(folder), datetime.now(UTC).isoformat(timespec="seconds")
    status[service] = (
        status.get(service, {}) | {"failed_at": now, "failure": failure}
        if failure
        else {"fetched_at": now}
    )
    folder.write(_STATUS, json.dumps(status, ensure_ascii=False, indent=1).encode())


def fetch_notes(study: Study) -> list[Problem]:
    """A warning for each service whose last fetch failed."""
    return [
        Problem(_outage(service, found), study.settings.fetch.folder, severity="warning")
        for service, found in _read(fetch_folder(study)).items()
        if "failure" in found
    ]


def _outage(service: str, found: dict[str, str]) -> str:
    failed = f"the fetch from {service} failed at {found['failed_at']} ({found['failure']})"
    if "fetched_at" not in found:
        return f"{failed}, and none has yet been completed"
    hours = (datetime.now(UTC) - datetime.fromisoformat(found["fetched_at"])).total_seconds() / 3600
    age = f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:.0f} days"
    return f"{failed}; the data in use was fetched {age} ago, at {found['fetched_at']}"


def _read(folder: Folder) -> dict[str, dict[str, str]]:
    try:
        return dict(json.loads(folder.read(_STATUS) or b"{}"))
    except (ValueError, TypeError):
        return {}  # the next fetch writes it anew
