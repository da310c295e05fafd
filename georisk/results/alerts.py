"""The faults that stand, so that each is told of once when it begins and once when it ends."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from georisk.core.language import Phrase, Text, both
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.store.outbox import letter

ALERTS = "alerts"
_STATE = "state.json"


class Fault(NamedTuple):
    event: str
    text: Phrase
    cause: str = ""  # a fault of the same subject is news only if this differs


class Standing(BaseModel):
    since: datetime
    text: Text
    cause: str


class _State(BaseModel):
    made: int = 0
    standing: dict[str, Standing] = {}


def standing(folder: Folder) -> dict[str, Standing]:
    """By subject. `folder` is that of the alerts."""
    return _read(folder).standing


def raise_fault(folder: Folder, subject: str, fault: Fault, details: Mapping[str, Any]) -> None:
    with locked(folder):
        state, files = _read(folder), {}
        known = state.standing.get(subject)
        if not known or known.cause != fault.cause:
            state.made += 1
            files = dict(
                [letter(state.made, fault.event, fault.text, {"subject": subject, **details})]
            )
        since = known.since if known else datetime.now(UTC)
        state.standing[subject] = Standing(since=since, text=both(fault.text), cause=fault.cause)
        folder.write_together(files | {_STATE: state.model_dump_json(indent=1).encode()})


def end_fault(folder: Folder, subject: str, text: Phrase, details: Mapping[str, Any]) -> None:
    if subject not in standing(folder):
        return
    with locked(folder):
        state = _read(folder)
        if known := state.standing.pop(subject, None):
            state.made += 1
            about = {"subject": subject, "since": known.since.isoformat(timespec="seconds")}
            path, content = letter(state.made, "recovered", text, {**about, **details})
            folder.write_together({path: content, _STATE: state.model_dump_json(indent=1).encode()})


def _read(folder: Folder) -> _State:
    try:
        return _State.model_validate_json(folder.read(_STATE) or b"{}")
    except ValidationError:
        return _State()  # a fault that stands is then told of again
