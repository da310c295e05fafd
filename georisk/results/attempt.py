"""The last attempt to refresh the results, which they alone cannot tell of if it failed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from pydantic import BaseModel, ValidationError

from georisk.core.language import Phrase, Text, both
from georisk.core.problems import InputError, RunError
from georisk.store.folder import Folder

ATTEMPT = "attempt.json"
_LONGEST_TEXT = 1000


class Attempt(BaseModel):
    """An attempt is one refresh, whether it is still going, published a run or failed."""

    started_at: datetime
    ended_at: datetime | None = None
    failure: Text | None = None
    next_due_at: datetime | None = None  # where it ran on a schedule
    fetched_at: dict[str, datetime] = {}  # by service, its last good fetch
    # The digests of the files that it judged, unless it was cut off or met a passing fault.
    requests: dict[str, str] | None = None


def read_attempt(out: Folder) -> Attempt | None:
    """Return the last attempt, or None if no record of one can be read."""
    try:
        return Attempt.model_validate_json(out.read(ATTEMPT) or b"")
    except ValidationError:
        return None


@contextmanager
def attempting(out: Folder, next_due_at: datetime | None = None) -> Iterator[Attempt]:
    """Record when the block begins and ends, and why it failed if it did."""
    attempt = Attempt(started_at=datetime.now(UTC), next_due_at=next_due_at)
    _write(out, attempt)
    try:
        yield attempt
    except BaseException as error:
        attempt.failure = in_words(error)
        raise
    finally:
        attempt.ended_at = datetime.now(UTC)
        _write(out, attempt)


def in_words(error: BaseException) -> Text:
    """Return why a refresh failed, in both languages and cut to a readable length."""
    reason: object = error
    if not isinstance(error, Exception):
        reason = Phrase("it was stopped")
    elif isinstance(error, InputError):
        reason = error.as_message()
    elif not isinstance(error, RunError):
        reason = f"{type(error).__name__}: {error}"
    return Text(*(text[:_LONGEST_TEXT] for text in both(reason)))


def _write(out: Folder, attempt: Attempt) -> None:
    with suppress(OSError, RunError):  # the run itself will meet the same fault, and say so
        out.write_together({ATTEMPT: attempt.model_dump_json(indent=1).encode()})
