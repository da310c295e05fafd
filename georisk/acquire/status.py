"""When each service last answered, so that a run on old data can say how old it is."""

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

JSHIS, JMA = "J-SHIS", "JMA"
_STATUS, _IDLE = f"{REPLIES}/status.json", f"{REPLIES}/idle.json"


def fetch_folder(study: Study) -> Folder:
    return Folder(study.files.folder / study.settings.fetch.folder)


def record_outcome(folder: Folder, service: str, failure: str | None, failed: list[str]) -> None:
    status, now = _read(folder), datetime.now(UTC).isoformat(timespec="seconds")
    status[service] = (
        status.get(service, {}) | {"failed_at": now, "failure": failure, "failed": failed}
        if failure
        else {"fetched_at": now}
    )
    _write(folder, status)


def forget_service(folder: Folder, service: str) -> None:
    if (status := _read(folder)).pop(service, None):
        _write(folder, status)


def failed_addresses(folder: Folder, service: str) -> list[str]:
    return list(_read(folder).get(service, {}).get("failed", ()))


def fetch_times(study: Study) -> dict[str, datetime]:
    """By service, its last good fetch."""
    known = _read(fetch_folder(study)).items()
    return {s: datetime.fromisoformat(own["fetched_at"]) for s, own in known if "fetched_at" in own}


def record_idle(study: Study) -> None:
    """That the study's files, as they were read, left nothing to fetch."""
    fetch_folder(study).write(_IDLE, json.dumps(_today(study, ())).encode())


def is_idle(study: Study) -> bool:
    """Spares an hourly fetch from reading every register to learn what it knew an hour ago."""
    with suppress(ValueError, LookupError, TypeError):
        recorded = json.loads(fetch_folder(study).read(_IDLE) or b"")
        return bool(recorded == _today(study, recorded["files"]))
    return False


def _today(study: Study, requests: Iterable[str]) -> dict[str, object]:
    return {"day": f"{datetime.now(UTC):%Y-%m-%d}", "files": study.files.digests(requests)}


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


def _read(folder: Folder) -> dict[str, dict[str, Any]]:
    try:
        return dict(json.loads(folder.read(_STATUS) or b"{}"))
    except (ValueError, TypeError):
        return {}  # the next fetch writes it anew


def _write(folder: Folder, status: dict[str, dict[str, Any]]) -> None:
    folder.write(_STATUS, json.dumps(status, ensure_ascii=False, indent=1).encode())
