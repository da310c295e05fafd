"""When each service last answered, so that a run on old data can say how old it is."""

import json
from datetime import UTC, datetime, timedelta

from georisk.acquire.replies import REPLIES
from georisk.core.language import Message, Phrase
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
        Problem(_outage(service, status), study.settings.fetch.folder, severity="warning")
        for service, status in _read(fetch_folder(study)).items()
        if "failure" in status
    ]


def _outage(service: str, status: dict[str, str]) -> Message:
    failed = Message(
        "fetch-failed",
        "the fetch from {service} failed at {failed_at} ({failure})",
        service=service,
        failed_at=status["failed_at"],
        failure=status["failure"],
    )
    if "fetched_at" not in status:
        return failed + Phrase(", and none has yet been completed")
    hours = (datetime.now(UTC) - datetime.fromisoformat(status["fetched_at"])) / timedelta(hours=1)
    age = (
        Phrase("{hours:.1f} hours", hours=hours)
        if hours < 48
        else Phrase("{days:.0f} days", days=hours / 24)
    )
    return failed + Phrase(
        "; the data in use was fetched {age} ago, at {fetched_at}",
        age=age,
        fetched_at=status["fetched_at"],
    )


def _read(folder: Folder) -> dict[str, dict[str, str]]:
    try:
        return dict(json.loads(folder.read(_STATUS) or b"{}"))
    except (ValueError, TypeError):
        return {}  # the next fetch writes it anew
