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
from georisk.acquire.service import ASK_EACH_TIME, FetchError, OutageError, Outcome, Service
from georisk.core.language import Phrase
from georisk.hazard.quakes.reports import INTENSITIES, REVISED_HYPOCENTRE
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.study.load import Study

# Within the watched folder.
TELEGRAM_FOLDER = "polled/earthquakes"
_RAIN_FOLDER = "polled/rain"

_STATUS_FILE = ".status.json"
_TELEGRAM_NAME = re.compile(rf"[\w-]*({INTENSITIES}|{REVISED_HYPOCENTRE})[\w-]*\.xml", re.ASCII)
_SHORT_FEED_SPAN = timedelta(minutes=10)
_LONG_FEED_LAG = timedelta(minutes=70)  # it is renewed hourly
_LONGEST_SILENCE = timedelta(days=1)  # volcanoes share the feed, and are reported every few hours
_STATIONS_VALID_FOR = timedelta(days=30)
_STATIONS_RETRY_PAUSE = timedelta(hours=1)
_RAIN_PAUSE = timedelta(minutes=5)  # its tables are renewed every ten
_FEED_TIMEOUT_SECONDS = 10
_NAMES_REMEMBERED = 2000
_NEVER = datetime.min.replace(tzinfo=UTC)


class Status(BaseModel):
    """How the polling of one feed stands. It is on disk, so that a restart repeats no request."""

    asked_at: datetime = _NEVER
    answered_at: datetime | None = None
    failing_since: datetime | None = None
    failure: str = ""
    # The rest concerns the feed of telegrams alone.
    stations_due_at: datetime = _NEVER
    newest: str = ""  # the time of the feed's newest entry, as the feed writes it
    changed_at: datetime | None = None  # when `newest` last changed
    missed_after: str = ""  # the time of the last entry before a gap in the polling
    catch_up_at: list[datetime] = []  # when to read the long feed for what that gap hid
    wanted: list[str] = []  # the addresses of the telegrams still to fetch
    fetched: list[str] = []  # the names of the latest telegrams

    def staleness(self, after: timedelta) -> Phrase | None:
        """Return why the feed cannot be relied on, or None. Failures count once `after` old."""
        if self.failing_since and datetime.now(UTC) - self.failing_since >= after:
            return Phrase("its requests fail ({failure})", failure=self.failure)
        if (
            self.changed_at
            and self.answered_at
            and self.answered_at - self.changed_at > _LONGEST_SILENCE
        ):
            return Phrase("it has had no new entry for a day")
        return None


class _FeedEntry(NamedTuple):
    updated: str  # in UTC, so that the texts sort
    url: str


class _Poll(NamedTuple):
    """One round of requests to one feed."""

    destination: Destination
    service: Service
    status: Status


def feed_status(study: Study) -> Status:
    """Return how the polling of the earthquake feed stands."""
    return _read_status(_polled_folder(study, TELEGRAM_FOLDER))


def forget_telegrams(study: Study, before: datetime) -> None:
    """Delete the telegrams from before a time. `now/` has a copy of each that it has taken in."""
    folder = _polled_folder(study, TELEGRAM_FOLDER)
    for name in filter(_TELEGRAM_NAME.fullmatch, folder.names("")):
        if _issued_before(name, before):
            folder.remove(name)


class Poller:
    """Polls the JMA. Each method returns None, and asks for nothing, until its feed is due."""

    def __init__(self) -> None:
        self._replies = {TELEGRAM_FOLDER: RecentReplies(), _RAIN_FOLDER: RecentReplies()}

    def earthquakes(self, study: Study) -> Outcome | None:
        """Fetch the feed's new telegrams, and the list of stations when that is due."""
        settings = study.settings.now
        overrides = {"pause_seconds": 0, "attempts": 1, "timeout_seconds": _FEED_TIMEOUT_SECONDS}
        pause = timedelta(seconds=settings.poll_seconds)
        with self._poll_if_due(study, TELEGRAM_FOLDER, pause, overrides) as poll:
            if poll is None:
                return None
            with suppress(FetchError):
                _read_feeds(settings.feed_url, poll)
            if poll.status.stations_due_at <= poll.status.asked_at:
                _fetch_stations(settings.stations_url, poll)
            for url in list(poll.status.wanted):
                with suppress(FetchError):  # the next poll tries again
                    _fetch_telegram(url, poll)
        return poll.service.outcome

    def rain(self, study: Study, station_numbers: list[str]) -> Outcome | None:
        """Fetch the latest rain at these stations, to the ten minutes."""
        with self._poll_if_due(study, _RAIN_FOLDER, _RAIN_PAUSE, {"attempts": 1}) as poll:
            if poll is None:
                return None
            if station_numbers:
                fetch_rain(poll.destination, poll.service, station_numbers, between_hours=True)
            else:
                poll.service.outcome.warnings.append(
                    Phrase("no slope has a JMA station, so no rain is polled")
                )
        return poll.service.outcome

    @contextmanager
    def _poll_if_due(
        self, study: Study, subfolder: str, pause: timedelta, overrides: dict[str, int]
    ) -> Iterator[_Poll | None]:
        """Yield a poll and then save its status, or yield None within `pause` of the last one.

        `overrides` replace some of the study's settings under [fetch]. A failure ends the block
        without raising.
        """
        folder = _polled_folder(study, subfolder)
        settings = study.settings.fetch.model_copy(update=overrides)
        with locked(folder):
            status = _read_status(folder)
            now = datetime.now(UTC)
            if abs(now - status.asked_at) < pause:
                yield None
                return
            status.asked_at = now
            with closing(Service("JMA", settings, self._replies[subfolder])) as service:
                try:
                    with suppress(FetchError, OutageError):
                        yield _Poll(Destination(folder, settings), service, status)
                finally:
                    status.failure = next(iter(service.outcome.failures), "")
                    status.failing_since = (status.failing_since or now) if status.failure else None
                    folder.write(_STATUS_FILE, status.model_dump_json().encode())


def _polled_folder(study: Study, subfolder: str) -> Folder:
    return Folder(study.files.folder / study.settings.now.folder / subfolder)


def _read_status(folder: Folder) -> Status:
    try:
        return Status.model_validate_json(folder.read(_STATUS_FILE) or b"{}")
    except ValidationError:
        return Status()


def _read_feeds(feed_url: str, poll: _Poll) -> None:
    """Queue the short feed's new telegrams and, after a gap, those left only in the long feed."""
    status = poll.status
    now = status.asked_at
    entries = poll.service.require(feed_url, _parse_feed, ASK_EACH_TIME)
    if status.answered_at and now - status.answered_at > _SHORT_FEED_SPAN:
        status.missed_after = status.missed_after or status.newest
        status.catch_up_at = [now, now + _LONG_FEED_LAG]
    status.answered_at = now
    newest = max((entry.updated for entry in entries), default="")
    if newest != status.newest:
        status.newest = newest
        status.changed_at = now
    _queue_telegrams(entries, feed_url, poll)

    if status.catch_up_at and status.catch_up_at[0] <= now:
        long_feed_url = feed_url.replace(".xml", "_l.xml")
        entries = poll.service.require(long_feed_url, _parse_feed, ASK_EACH_TIME)
        missed = [entry for entry in entries if entry.updated >= status.missed_after]
        _queue_telegrams(missed, feed_url, poll)
        del status.catch_up_at[0]
        if not status.catch_up_at:
            status.missed_after = ""


def _parse_feed(body: bytes) -> list[_FeedEntry]:
    try:
        feed = fromstring(body.partition(b"<!DOCTYPE")[0])  # which could declare entities
    except ParseError as error:
        raise ValueError(error) from None
    if not feed.tag.endswith("}feed"):
        raise ValueError("it is no Atom feed")
    return [
        _FeedEntry(entry.findtext("{*}updated", ""), link.get("href", ""))
        for entry in feed.iterfind("{*}entry")
        for link in entry.iterfind("{*}link")
    ]


def _queue_telegrams(entries: list[_FeedEntry], feed_url: str, poll: _Poll) -> None:
    """Add the earthquake telegrams that are not yet fetched to the queue, the oldest first."""
    for entry in sorted(entries):
        url = urljoin(feed_url, entry.url)
        name = _file_name(url)
        if not _TELEGRAM_NAME.fullmatch(name) or name in poll.status.fetched:
            continue
        if urlsplit(url).netloc != urlsplit(feed_url).netloc:
            failure = Phrase("{url} is not on the feed's host", url=url)
            poll.service.outcome.failures.append(failure)
        elif url not in poll.status.wanted:
            poll.status.wanted.append(url)


def _fetch_telegram(url: str, poll: _Poll) -> None:
    """Fetch one telegram, and take it off the queue."""
    status = poll.status
    name = _file_name(url)
    # The file is there already if a kill came before the status was saved.
    if poll.destination.folder.read(name) is None:
        try:
            body = poll.service.require(url, bytes, ASK_EACH_TIME)
        except FetchError:
            # It goes to the end of the queue, so that a few that always fail hold up no other.
            status.wanted.remove(url)
            if not _too_old_to_retry(name, status):
                status.wanted.append(url)
            raise
        poll.destination.write(name, body, poll.service.outcome)
    status.wanted.remove(url)
    status.fetched = [*status.fetched[-_NAMES_REMEMBERED:], name]


def _too_old_to_retry(telegram_name: str, status: Status) -> bool:
    """Return whether a telegram is over a day older than the feed's newest entry."""
    try:
        newest = datetime.fromisoformat(status.newest)
    except ValueError:
        return False
    return _issued_before(telegram_name, newest - _LONGEST_SILENCE)


def _issued_before(telegram_name: str, time: datetime) -> bool:
    """Return whether a telegram was issued before a time, going by the start of its name."""
    return telegram_name[:14] < f"{time:%Y%m%d%H%M%S}"


def _fetch_stations(url: str, poll: _Poll) -> None:
    """Fetch the list of intensity stations, and set when it is next due."""
    status = poll.status
    status.stations_due_at = status.asked_at + _STATIONS_RETRY_PAUSE
    with suppress(FetchError):
        body = poll.service.require(url, _check_station_list, ASK_EACH_TIME)
        poll.destination.write("stations.json", body, poll.service.outcome)
        status.stations_due_at = status.asked_at + _STATIONS_VALID_FOR


def _check_station_list(body: bytes) -> bytes:
    if b'"lat"' not in body:
        raise ValueError("it lists no stations")
    return body


def _file_name(url: str) -> str:
    return urlsplit(url).path.rpartition("/")[2]
