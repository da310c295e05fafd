"""Record when each service last answered, so that a run on old data can say how old it is."""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from georisk.acquire.replies import REPLIES
from georisk.core.language import Message, Phrase
from georisk.core.problems import Problem
from georisk.store.folder import Folder
from georisk.study.load import Study

JSHIS = "J-SHIS"
JMA = "JMA"
_STATUS_FILE = f"{REPLIES}/status.json"
_IDLE_FILE = f"{REPLIES}/idle.json"


def fetch_folder(study: Study) -> Folder:
    """Return the folder that a study's fetches fill."""
    return Folder(study.files.folder / study.settings.fetch.folder)


def record_outcome(
    folder: Folder, service: str, failure: str | None, failed_urls: list[str]
) -> None:
    """Record how a fetch from a service ended. A failure keeps the time of the last good fetch."""
    statuses = _read_statuses(folder)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    if failure:
        earlier = statuses.get(service, {})
        statuses[service] = earlier | {"failed_at": now, "failure": failure, "failed": failed_urls}
    else:
        statuses[service] = {"fetched_at": now}
    _write_statuses(folder, statuses)


def forget_service(folder: Folder, service: str) -> None:
    """Remove the status of a service that the study no longer needs."""
    statuses = _read_statuses(folder)
    if statuses.pop(service, None):
        _write_statuses(folder, statuses)


def failed_addresses(folder: Folder, service: str) -> list[str]:
    """Return the addresses that were failing at the last fetch, the longest untried first."""
    return list(_read_statuses(folder).get(service, {}).get("failed", ()))


def fetch_times(study: Study) -> dict[str, datetime]:
    """Return the time of each service's last good fetch."""
    return {
        service: datetime.fromisoformat(status["fetched_at"])
        for service, status in _read_statuses(fetch_folder(study)).items()
        if "fetched_at" in status
    }


def record_idle(study: Study) -> None:
    """Record that the study's files, as they were read, left nothing to fetch today."""
    fetch_folder(study).write(_IDLE_FILE, json.dumps(_day_and_digests(study, ())).encode())


def is_idle(study: Study) -> bool:
    """Return whether a fetch has already found nothing to do today, on these very files.

    This spares an hourly fetch from reading every register to learn what it knew an hour ago.
    """
    with suppress(ValueError, LookupError, TypeError):
        recorded = json.loads(fetch_folder(study).read(_IDLE_FILE) or b"")
        return bool(recorded == _day_and_digests(study, recorded["files"]))
    return False


def _day_and_digests(study: Study, requests: Iterable[str]) -> dict[str, object]:
    return {"day": f"{datetime.now(UTC):%Y-%m-%d}", "files": study.files.digests(requests)}


def outage_warnings(study: Study) -> list[Problem]:
    """Return a warning for each service whose last fetch failed."""
    return [
        Problem(_outage_message(service, status), study.settings.fetch.folder, severity="warning")
        for service, status in _read_statuses(fetch_folder(study)).items()
        if "failure" in status
    ]


def _outage_message(service: str, status: dict[str, str]) -> Message:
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


def _read_statuses(folder: Folder) -> dict[str, dict[str, Any]]:
    try:
        return dict(json.loads(folder.read(_STATUS_FILE) or b"{}"))
    except (ValueError, TypeError):
        return {}  # the next fetch writes it anew


def _write_statuses(folder: Folder, statuses: dict[str, dict[str, Any]]) -> None:
    folder.write(_STATUS_FILE, json.dumps(statuses, ensure_ascii=False, indent=1).encode())
