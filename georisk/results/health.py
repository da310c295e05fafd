"""How old each kind of data behind the results is, and what is wrong."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import pandas as pd

from georisk.core.language import Phrase
from georisk.core.problems import Problem
from georisk.results.attempt import Attempt

_GRACE = timedelta(hours=1)  # for a refresh to start, and again for it to end
_UNWATCHED = timedelta(minutes=10)


class Age(NamedTuple):
    name: str
    label: Phrase
    time: datetime
    fault: Phrase | None = None  # that makes it stale


def ages(
    manifest: Mapping[str, Any],
    problems: Sequence[Problem],
    attempt: Attempt | None,
    now: Mapping[str, Any] | None,
    rain: pd.DataFrame,
) -> Iterator[Age]:
    """`now` is the manifest of `now/`, and `rain` has the columns of `current`."""
    yield Age("run", Phrase("Ranking"), _time(manifest["created_at"]), _refresh_fault(attempt))
    failed = next((p.message for p in problems if p.code == "fetch-failed"), None)
    modified = manifest.get("modified_at", {})
    if "assets" in modified:
        yield Age("assets", Phrase("Registers"), _time(modified["assets"]))
    if "hazard" in modified:
        yield Age("hazard", Phrase("Hazard files"), _time(modified["hazard"]), failed)
    if len(rain := rain.dropna(subset="observed_at")):
        stale = int((rain["stale_at"] < datetime.now(UTC)).sum())
        fault = Phrase("The rain is out of date at {count:,} slope(s).", count=stale)
        yield Age("rain", Phrase("Rain"), rain["observed_at"].max(), fault if stale else None)
    if now and (feed := now.get("feed")):
        time = _time(feed["answered_at"] or now["updated_at"])
        fault = Phrase("Earthquakes may be missed: the JMA's feed has not been read lately.")
        stale = now["standing_alerts"].get("feeds") or datetime.now(UTC) - time > _UNWATCHED
        yield Age("feed", Phrase("Earthquake feed"), time, fault if stale else None)


def _refresh_fault(attempt: Attempt | None) -> Phrase | None:
    now = datetime.now(UTC)
    if attempt is None:
        return None
    if attempt.failure:
        return Phrase(
            "The last refresh failed, so these results are older: {reason}", reason=attempt.failure
        )
    if attempt.ended_at is None:
        late = now - attempt.started_at > _GRACE
        return Phrase("A refresh began over an hour ago, and has not ended.") if late else None
    late = attempt.next_due_at is not None and now - attempt.next_due_at > _GRACE
    return Phrase("A scheduled refresh is overdue. Is georisk still serving?") if late else None


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text)
