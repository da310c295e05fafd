"""Keep asking the JMA for telegrams and rain. What comes is dropped into the watched folder."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from urllib.parse import urljoin, urlsplit
from xml.etree.ElementTree import ParseError, fromstring

from pydantic import BaseModel, ValidationError

from georisk.acquire.jma import fetch_rain
from georisk.acquire.job import Destination
from georisk.acquire.replies import RecentReplies
from georisk.acquire.service import EACH_TIME, FetchError, OutageError, Outcome, Service
from georisk.core.language import Phrase
from georisk.hazard.quakes.reports import INTENSITIES, REVISED_HYPOCENTRE
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.study.load import Study

FROM_FEED = "polled/earthquakes"  # within the watched folder
_RAIN = "polled/rain"
_STATUS = ".status.json"
_TELEGRAM = re.compile(rf"[\w-]*({INTENSITIES}|{REVISED_HYPOCENTRE})[\w-]*\.xml", re.ASCII)
_SHORT_FEED_HOLDS = timedelta(minutes=10)
_LONG_FEED_LAGS = timedelta(minutes=70)  # it is renewed hourly
_SILENCE = timedelta(days=1)  # volcanoes share the feed, and are reported on every few hours
_STATIONS_HOLD = timedelta(days=30)
_RAIN_PAUSE = timedelta(minutes=5)  # its tables are renewed every ten
_REPLY_SECONDS = 10
_NAMES_KEPT = 2000
_NEVER = datetime.min.replace(tzinfo=UTC)


class Status(BaseModel):
    """Of one feed. It is kept on disk, so that a restart asks for nothing again."""

    asked_at: datetime = _NEVER
    answered_at: datetime | None = None
    failing_since: datetime | None = None
    failure: str = ""
    # The rest is of the telegrams alone.
    stations_due_at: datetime = _NEVER
    newest: str = ""  # entry of the feed, by its own time
    changed_at: datetime | None = None
    missed_after: str = ""
    catch_up_at: list[datetime] = []
    wanted: list[str] = []
    fetched: list[str] = []

    def staleness(self, after: timedelta) -> Phrase | None:
        """Why the feed cannot be relied on, if it cannot."""
        now = datetime.now(UTC)
        if self.failing_since and now - self.failing_since >= after:
            return Phrase("its requests fail ({failure})", failure=self.failure)
        if self.changed_at and self.answered_at and self.answered_at - self.changed_at > _SILENCE:
            return Phrase("it has had no new entry for a day")
        return None


class _Entry(NamedTuple):
    updated: str  # in UTC, so that the texts sort
    url: str


def feed_status(study: Study) -> Status:
    return _status(_folder(study, FROM_FEED))


def forget_telegrams(study: Study, before: datetime) -> None:
    """`now/` has its own copy of each that it has taken in."""
    folder = _folder(study, FROM_FEED)
    for name in filter(_TELEGRAM.fullmatch, folder.names("")):
        if name[:14] < f"{before:%Y%m%d%H%M%S}":
            folder.remove(name)


class Poller:
    """Each method does nothing until its feed is due."""

    def __init__(self) -> None:
        self._replies = {FROM_FEED: RecentReplies(), _RAIN: RecentReplies()}

    def earthquakes(self, study: Study) -> Outcome | None:
        settings = study.settings.now
        quick = {"pause_seconds": 0, "attempts": 1, "timeout_seconds": _REPLY_SECONDS}
        pause = timedelta(seconds=settings.poll_seconds)
        with self._asking(study, FROM_FEED, pause, quick) as asking:
            if asking is None:
                return None
            into, service, status = asking
            with suppress(FetchError):
                _read_feeds(settings.feed_url, service, status)
            if status.stations_due_at <= status.asked_at:
                _fetch_stations(settings.stations_url, into, service, status)
            for url in list(status.wanted):
                with suppress(FetchError):  # the next look tries again
                    _fetch_telegram(url, into, service, status)
        return service.outcome

    def rain(self, study: Study, numbers: list[str]) -> Outcome | None:
        with self._asking(study, _RAIN, _RAIN_PAUSE, {"attempts": 1}) as asking:
            if asking is None:
                return None
            into, service, _ = asking
            if numbers:
                fetch_rain(into, service, numbers, off_hours=True)
            else:
                service.outcome.warnings.append(
                    Phrase("no slope has a JMA station, so no rain is polled")
                )
        return service.outcome

    @contextmanager
    def _asking(
        self, study: Study, path: str, pause: timedelta, changes: dict[str, int]
    ) -> Iterator[tuple[Destination, Service, Status] | None]:
        into = Destination(_folder(study, path), study.settings.fetch.model_copy(update=changes))
        with locked(into.folder):
            status, now = _status(into.folder), datetime.now(UTC)
            if abs(now - status.asked_at) < pause:
                yield None
                return
            status.asked_at = now
            with closing(Service("JMA", into.settings, self._replies[path])) as service:
                try:
                    with suppress(FetchError, OutageError):
                        yield into, service, status
                finally:
                    status.failure = next(iter(service.outcome.failures), "")
                    status.failing_since = (status.failing_since or now) if status.failure else None
                    into.folder.write(_STATUS, status.model_dump_json().encode())


def _folder(study: Study, path: str) -> Folder:
    return Folder(study.files.folder / study.settings.now.folder / path)


def _status(folder: Folder) -> Status:
    try:
        return Status.model_validate_json(folder.read(_STATUS) or b"{}")
    except ValidationError:
        return Status()


def _read_feeds(url: str, service: Service, status: Status) -> None:
    """After a gap, the long feed has what the short one has let go."""
    now, entries = status.asked_at, service.require(url, _entries, EACH_TIME)
    if status.answered_at and now - status.answered_at > _SHORT_FEED_HOLDS:
        status.missed_after = status.missed_after or status.newest
        status.catch_up_at = [now, now + _LONG_FEED_LAGS]
    status.answered_at = now
    if (newest := max(entries, default=_Entry("", "")).updated) != status.newest:
        status.newest, status.changed_at = newest, now
    _want(entries, url, service, status)
    if status.catch_up_at and status.catch_up_at[0] <= now:
        entries = service.require(url.replace(".xml", "_l.xml"), _entries, EACH_TIME)
        _want([e for e in entries if e.updated >= status.missed_after], url, service, status)
        del status.catch_up_at[0]
        status.missed_after = status.missed_after if status.catch_up_at else ""


def _entries(body: bytes) -> list[_Entry]:
    try:
        feed = fromstring(body.partition(b"<!DOCTYPE")[0])  # which could declare entities
    except ParseError as error:
        raise ValueError(error) from None
    if not feed.tag.endswith("}feed"):
        raise ValueError("it is no Atom feed")
    return [
        _Entry(entry.findtext("{*}updated", ""), link.get("href", ""))
        for entry in feed.iterfind("{*}entry")
        for link in entry.iterfind("{*}link")
    ]


def _want(entries: list[_Entry], feed_url: str, service: Service, status: Status) -> None:
    for entry in sorted(entries):
        url = urljoin(feed_url, entry.url)
        if not _TELEGRAM.fullmatch(_name(url)) or _name(url) in status.fetched:
            continue
        if urlsplit(url).netloc != urlsplit(feed_url).netloc:
            service.outcome.failures.append(Phrase("{url} is not on the feed's host", url=url))
        elif url not in status.wanted:
            status.wanted.append(url)


def _fetch_telegram(url: str, into: Destination, service: Service, status: Status) -> None:
    if into.folder.read(name := _name(url)) is None:  # else a kill came before the status was saved
        try:
            body = service.require(url, bytes, EACH_TIME)
        except FetchError:
            # At the end of the queue, so that a few that always fail hold up no other.
            status.wanted.remove(url)
            status.wanted += [url] if name[:14] >= _stamp(status.newest, _SILENCE) else []
            raise
        into.write(name, body, service.outcome)
    status.wanted.remove(url)
    status.fetched = [*status.fetched[-_NAMES_KEPT:], name]


def _stamp(time: str, earlier: timedelta) -> str:
    """As a telegram's name begins."""
    with suppress(ValueError):
        return f"{datetime.fromisoformat(time) - earlier:%Y%m%d%H%M%S}"
    return ""


def _fetch_stations(url: str, into: Destination, service: Service, status: Status) -> None:
    def listed(body: bytes) -> bytes:
        if b'"lat"' not in body:
            raise ValueError("it lists no stations")
        return body

    status.stations_due_at = status.asked_at + timedelta(hours=1)
    with suppress(FetchError):
        body = service.require(url, listed, EACH_TIME)
        into.write("stations.json", body, service.outcome)
        status.stations_due_at = status.asked_at + _STATIONS_HOLD


def _name(url: str) -> str:
    return urlsplit(url).path.rpartition("/")[2]
