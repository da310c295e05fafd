"""The faults that stand, so that each is told of once when it begins and once when it ends."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from georisk.core.language import Phrase, Text, both
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.store.outbox import alert_file

ALERTS = "alerts"
_STATE = "state.json"


class Fault(NamedTuple):
    """A fault is something wrong that a person should be told of."""

    event: str
    text: Phrase
    cause: str = ""  # a fault of the same subject is news only if this differs


class Standing(BaseModel):
    """A standing fault has been told of, and has not yet ended."""

    since: datetime
    text: Text
    cause: str


class _State(BaseModel):
    made: int = 0  # how many letters have been written; the name is that of state.json
    standing: dict[str, Standing] = {}


def standing(folder: Folder) -> dict[str, Standing]:
    """Return the faults that stand, by subject. `folder` is that of the alerts."""
    return _read(folder).standing


def raise_fault(folder: Folder, subject: str, fault: Fault, details: Mapping[str, Any]) -> None:
    """Note that a fault stands, and write a letter about it if it is news."""
    with locked(folder):
        state = _read(folder)
        known = state.standing.get(subject)
        letters = {}
        if not known or known.cause != fault.cause:
            state.made += 1
            about = {"subject": subject, **details}
            path, content = alert_file(state.made, fault.event, fault.text, about)
            letters[path] = content
        since = known.since if known else datetime.now(UTC)
        state.standing[subject] = Standing(since=since, text=both(fault.text), cause=fault.cause)
        folder.write_together(letters | {_STATE: state.model_dump_json(indent=1).encode()})


def end_fault(folder: Folder, subject: str, text: Phrase, details: Mapping[str, Any]) -> None:
    """Write a letter of recovery, if a fault of this subject stands."""
    if subject not in standing(folder):
        return
    with locked(folder):
        state = _read(folder)
        if known := state.standing.pop(subject, None):
            state.made += 1
            about = {"subject": subject, "since": known.since.isoformat(timespec="seconds")}
            path, content = alert_file(state.made, "recovered", text, {**about, **details})
            folder.write_together({path: content, _STATE: state.model_dump_json(indent=1).encode()})


def _read(folder: Folder) -> _State:
    try:
        return _State.model_validate_json(folder.read(_STATE) or b"{}")
    except ValidationError:
        return _State()  # a fault that stands is then told of again
