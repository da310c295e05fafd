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
REFRESH, HELD = "refresh", "held"  # subjects of alerts; each service is one too
_UNWATCHED = timedelta(minutes=10)


class Age(NamedTuple):
    name: str
    label: Phrase
    time: datetime
    fault: Phrase | None = None  # that makes it stale


class Health(NamedTuple):
    """What the folder says beside its runs."""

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
        """`rain` has the columns of `current`."""
        attempt, modified = self.attempt, manifest.get("modified_at", {})
        yield Age("run", Phrase("Ranking"), _time(manifest["created_at"]))
        if attempt and attempt.started_at > _time(manifest["created_at"]) + timedelta(seconds=1):
            yield Age("look", Phrase("Last refresh"), attempt.started_at)
        for role, label in (("assets", Phrase("Registers")), ("hazard", Phrase("Hazard files"))):
            if role in modified:
                yield Age(role, label, _time(modified[role]))
        for service, time in attempt.fetched_at.items() if attempt else ():
            yield Age(service, Phrase("Fetch from {service}", service=service), time)
        if len(rain := rain.dropna(subset="observed_at")):
            stale = int((rain["stale_at"] < datetime.now(UTC)).sum())
            fault = Phrase("The rain is out of date at {count:,} slope(s).", count=stale)
            yield Age("rain", Phrase("Rain"), rain["observed_at"].max(), fault if stale else None)
        if feed := self.now.get("feed"):
            time = _time(feed["answered_at"] or self.now["updated_at"])
            fault = Phrase("Earthquakes may be missed: the JMA's feed has not been read lately.")
            stale = (
                self.now["standing_alerts"].get("feeds") or datetime.now(UTC) - time > _UNWATCHED
            )
            yield Age("feed", Phrase("Earthquake feed"), time, fault if stale else None)

    def faults(self) -> Iterator[Phrase | Text]:
        """Other than those of `ages`."""
        if of_refresh := self._refresh_fault():
            yield of_refresh
        for subject, fault in self.standing.items():
            if not (subject == REFRESH and of_refresh):
                yield fault.text
        if self.rolled_back:
            yield Phrase("The results were rolled back, and newer ones are held until accepted.")

    def _refresh_fault(self) -> Phrase | None:
        attempt, now = self.attempt, datetime.now(UTC)
        if attempt is None:
            return None
        if attempt.failure:
            return Phrase(
                "The last refresh failed, so these results are older: {reason}",
                reason=attempt.failure,
            )
        if attempt.ended_at is None:
            return stuck_fault(attempt)
        late = attempt.next_due_at is not None and now - attempt.next_due_at > _GRACE
        return Phrase("A scheduled refresh is overdue. Is georisk still serving?") if late else None


def rain_now(out: Folder, of_the_run: pd.DataFrame) -> pd.DataFrame:
    """That of `now/`, which is the newer where there is one."""
    if (data := out.read("now/rain.parquet")) and len(rain := parquet.decode(data)):
        return rain.to_pandas()
    return of_the_run


def stuck_fault(attempt: Attempt) -> Phrase | None:
    late = attempt.ended_at is None and datetime.now(UTC) - attempt.started_at > _GRACE
    return Phrase("A refresh began over an hour ago, and has not ended.") if late else None


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text)
