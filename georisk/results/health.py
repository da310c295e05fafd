"""How old each kind of data behind the results is, and what is held or failing."""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import pandas as pd

from georisk.core.language import Phrase, Text
from georisk.results.alerts import ALERTS, Standing, standing
from georisk.results.attempt import Attempt, read_attempt
from georisk.results.gate import is_rolled_back
from georisk.results.stored import MANIFEST, StoredRun
from georisk.store import parquet
from georisk.store.folder import Folder

_GRACE = timedelta(hours=1)  # for a refresh to start, and again for it to end
_FEED_SILENCE = timedelta(minutes=10)  # after which earthquakes may be missed
# These are subjects of alerts. Each service is one too.
REFRESH = "refresh"
HELD = "held"


class Age(NamedTuple):
    """An age says when one kind of data was last renewed."""

    name: str
    label: Phrase
    time: datetime
    fault: Phrase | None = None  # that makes it stale


class Health(NamedTuple):
    """Health is what a results folder says beside its runs."""

    attempt: Attempt | None = None
    standing: Mapping[str, Standing] = {}
    now: Mapping[str, Any] = {}  # the manifest of `now/`
    rolled_back: bool = False

    @classmethod
    def read(cls, out: Folder, latest: StoredRun | None) -> "Health":
        now = json.loads(out.read(f"now/{MANIFEST}") or b"{}")
        rolled_back = latest is not None and is_rolled_back(latest)
        return cls(read_attempt(out), standing(out.inner(ALERTS)), now, rolled_back)

    def ages(self, manifest: Mapping[str, Any], rain: pd.DataFrame) -> Iterator[Age]:
        """Yield the age of each kind of data behind a run. `rain` has the columns of `current`."""
        created_at = datetime.fromisoformat(manifest["created_at"])
        yield Age("run", Phrase("Ranking"), created_at)
        if self.attempt and self.attempt.started_at > created_at + timedelta(seconds=1):
            yield Age("look", Phrase("Last refresh"), self.attempt.started_at)
        modified_at = manifest.get("modified_at", {})
        for role, label in (("assets", Phrase("Registers")), ("hazard", Phrase("Hazard files"))):
            if role in modified_at:
                yield Age(role, label, datetime.fromisoformat(modified_at[role]))
        if self.attempt:
            for service, time in self.attempt.fetched_at.items():
                yield Age(service, Phrase("Fetch from {service}", service=service), time)
        rain = rain.dropna(subset="observed_at")
        if len(rain):
            stale = int((rain["stale_at"] < datetime.now(UTC)).sum())
            fault = Phrase("The rain is out of date at {count:,} slope(s).", count=stale)
            yield Age("rain", Phrase("Rain"), rain["observed_at"].max(), fault if stale else None)
        if feed := self.now.get("feed"):
            time = datetime.fromisoformat(feed["answered_at"] or self.now["updated_at"])
            is_silent = datetime.now(UTC) - time > _FEED_SILENCE
            is_stale = is_silent or self.now["standing_alerts"].get("feeds")
            fault = Phrase("Earthquakes may be missed: the JMA's feed has not been read lately.")
            yield Age("feed", Phrase("Earthquake feed"), time, fault if is_stale else None)

    def faults(self) -> Iterator[Phrase | Text]:
        """Yield what is wrong, other than data that `ages` calls stale."""
        if of_refresh := self._refresh_fault():
            yield of_refresh
        for subject, fault in self.standing.items():
            if not (subject == REFRESH and of_refresh):
                yield fault.text
        if self.rolled_back:
            yield Phrase("The results were rolled back, and newer ones are held until accepted.")

    def _refresh_fault(self) -> Phrase | None:
        attempt = self.attempt
        if attempt is None:
            return None
        if attempt.failure:
            return Phrase(
                "The last refresh failed, so these results are older: {reason}",
                reason=attempt.failure,
            )
        if attempt.ended_at is None:
            return stuck_fault(attempt)
        if attempt.next_due_at and datetime.now(UTC) - attempt.next_due_at > _GRACE:
            return Phrase("A scheduled refresh is overdue. Is georisk still serving?")
        return None


def rain_now(out: Folder, of_the_run: pd.DataFrame) -> pd.DataFrame:
    """Return the rain of `now/`, which is the newer, or the run's own if that has none."""
    if data := out.read("now/rain.parquet"):
        rain = parquet.decode(data)
        if len(rain):
            return rain.to_pandas()
    return of_the_run


def stuck_fault(attempt: Attempt) -> Phrase | None:
    """Return a fault if an attempt has gone on for too long."""
    if attempt.ended_at is None and datetime.now(UTC) - attempt.started_at > _GRACE:
        return Phrase("A refresh began over an hour ago, and has not ended.")
    return None
