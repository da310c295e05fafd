"""Ask one public service politely: a request at a time, with pauses, and nothing twice."""

import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import NamedTuple, TypeVar

import httpx

from georisk.acquire.replies import RecentReplies, Replies, Reply
from georisk.acquire.web import web_client
from georisk.core.language import Phrase
from georisk.core.problems import InputError
from georisk.store.keys import sha256
from georisk.study.upkeep import FetchSettings

T = TypeVar("T")

FOR_EVER = timedelta.max
_MOST_BYTES = 2**28
_SLOWEST_BYTES_A_SECOND = 20_000  # J-SHIS's downloads have been seen to come at 130 kB/s
_WEB_PAGE = re.compile(rb"[\xef\xbb\xbf\s]*<(?!(\?xml[^>]*>\s*<)?(feed|Report)\b)")
_LONGEST_WAIT_SECONDS = 600
_FAILURES_OF_AN_OUTAGE = 3  # in a row; one bad cell must not hold up those after it
_SLOW_DOWN = (403, 429)  # J-SHIS says it with 403
_EASING = 0.8  # of a lengthened pause, after each good reply
_TRY_AGAIN = (408, *_SLOW_DOWN)
# What reading a reply of the wrong shape can raise.
_UNUSABLE = (InputError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


class FetchError(Exception):
    """One request failed for good, or was not to be made."""


class OutageError(Exception):
    """The service is not to be asked any more in this fetch."""


@dataclass
class Outcome:
    """Of one service in one fetch."""

    service: str
    requests: int = 0
    written: list[str] = field(default_factory=list)
    notes: list[Phrase] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    planned: list[str] = field(default_factory=list)  # addresses, in a dry run


class Manner(NamedTuple):
    dry_run: bool = False
    refresh: bool = False  # ask again for what is held


class Expected(NamedTuple):
    """Of an address. A kept reply is used without asking for as long as it holds."""

    holds: timedelta = FOR_EVER
    absence_holds: timedelta = timedelta(0)
    says_absent: Callable[[bytes], bool] = lambda body: True  # of the body of a 404
    web_page: bool = False


USUAL, EACH_TIME = Manner(), Expected(holds=timedelta(0))


class _AttemptError(Exception):
    def __init__(self, reason: str, *, final: bool = False, wait_seconds: float = 0) -> None:
        super().__init__(reason)
        self.final, self.wait_seconds = final, wait_seconds


class Service:
    def __init__(
        self,
        name: str,
        settings: FetchSettings,
        replies: Replies | RecentReplies,
        manner: Manner = USUAL,
        failed_before: Sequence[str] = (),
    ) -> None:
        """`failed_before` are addresses, the longest untried first."""
        self.outcome, self.manner = Outcome(name), manner
        self.failed = dict.fromkeys(failed_before)
        self.wanted: set[str] = set()
        self._settings, self._replies = settings, replies
        self._next_in_turn = set(failed_before[:_FAILURES_OF_AN_OUTAGE])
        self._pause_seconds = settings.pause_seconds
        self._failures_in_a_row = self._failed_again = 0
        self._http: httpx.Client | None = None

    def close(self) -> None:
        if self._http:
            self._http.close()

    def get(self, url: str, read: Callable[[bytes], T], expected: Expected) -> T | None:
        """`read` of the reply, or None after a 404. A reply that it refuses is never kept."""
        may_reuse = url in self.wanted or not self.manner.refresh
        self.wanted.add(url)
        known = self._replies.latest.get(url)
        body = self._replies.body(known) if known else None
        if known and body is not None and may_reuse:
            if known.status == 404:
                if timedelta(0) <= known.age < expected.absence_holds and expected.says_absent(
                    body
                ):
                    return None
            elif abs(known.age) < expected.holds:
                with suppress(*_UNUSABLE):
                    return read(body)
                body = None
        if self.manner.dry_run:
            self.outcome.planned.append(url)
            raise FetchError
        if known is None or body is None or known.status == 404:
            known, body = None, b""
        return self._in_turn(url, partial(self._ask, url, read, expected, known, body))

    def require(self, url: str, read: Callable[[bytes], T], expected: Expected) -> T:
        """For an address that must exist."""
        content = self.get(url, read, expected)
        if content is None:
            self.outcome.failures.append(
                Phrase("{url}: status 404; has the address changed?", url=url)
            )
            raise FetchError
        return content

    def _in_turn(self, url: str, ask: Callable[[], T]) -> T:
        """Addresses that failed before are no sign of an outage, and only a few may fail again."""
        if self._failures_in_a_row >= _FAILURES_OF_AN_OUTAGE:
            raise OutageError
        suspect = url in self.failed
        if (
            suspect
            and self._failed_again >= _FAILURES_OF_AN_OUTAGE
            and url not in self._next_in_turn
        ):
            raise FetchError
        self.failed.pop(url, None)
        try:
            content = self._with_retries(ask)
        except _AttemptError as error:
            self.failed[url] = None
            self._failed_again += suspect
            self._failures_in_a_row += not suspect
            self.outcome.failures.append(f"{url}: {error}")
            raise FetchError from None
        self._failures_in_a_row = 0
        self._pause_seconds = max(self._settings.pause_seconds, _EASING * self._pause_seconds)
        return content

    def _with_retries(self, ask: Callable[[], T]) -> T:
        wait_seconds, attempt = self._pause_seconds if self.outcome.requests else 0, 0
        while True:
            time.sleep(min(wait_seconds, _LONGEST_WAIT_SECONDS))
            try:
                return ask()
            except _AttemptError as error:
                if error.final or (attempt := attempt + 1) == self._settings.attempts:
                    raise
                wait_seconds = max(error.wait_seconds, self._pause_seconds * 2**attempt)

    def _ask(
        self,
        url: str,
        read: Callable[[bytes], T],
        expected: Expected,
        known: Reply | None,
        known_body: bytes,
    ) -> T | None:
        etag, modified = (known.etag, known.last_modified) if known else ("", "")
        reply, body = self._receive(url, {"If-None-Match": etag, "If-Modified-Since": modified})
        status, content = reply.status_code, None
        if status == 304 and known:
            body = known_body
        elif status == 404 and not expected.says_absent(body):
            raise _AttemptError("status 404, but not in the service's own words; is it down?")
        elif status in (200, 404):
            etag, modified = (reply.headers.get(name, "") for name in ("ETag", "Last-Modified"))
        else:
            raise self._refusal(reply)
        if status != 404:
            if _WEB_PAGE.match(body) and not expected.web_page:
                raise _AttemptError("a web page came in place of the data")
            try:
                content = read(body)
            except _UNUSABLE as error:
                reason = error.problems[0].message if isinstance(error, InputError) else repr(error)
                raise _AttemptError(f"the reply cannot be used: {reason[:200]}") from None
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self._replies.keep(Reply(url, now, status, sha256(body), etag, modified), body)
        return content

    def _receive(self, url: str, conditions: dict[str, str]) -> tuple[httpx.Response, bytes]:
        self.outcome.requests += 1
        seconds, body = self._settings.timeout_seconds, bytearray()
        deadline = time.monotonic() + seconds  # httpx's own limit is on each silence
        headers = {name: value for name, value in conditions.items() if value}
        self._http = self._http or web_client(seconds)
        try:
            with self._http.stream("GET", url, headers=headers) as reply:
                for block in reply.iter_bytes():
                    body += block
                    if len(body) > _MOST_BYTES:
                        raise _AttemptError(f"the reply is over {_MOST_BYTES:,} bytes", final=True)
                    if time.monotonic() > deadline + len(body) / _SLOWEST_BYTES_A_SECOND:
                        raise httpx.ReadTimeout("")
        except httpx.TimeoutException:
            raise _AttemptError(f"no whole reply within {seconds:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise _AttemptError(str(error) or type(error).__name__) from None
        return reply, bytes(body)

    def _refusal(self, reply: httpx.Response) -> _AttemptError:
        status, asked = reply.status_code, reply.headers.get("Retry-After", "")
        hint = "; check the settings under [fetch]" if status == 400 else ""
        if status in _SLOW_DOWN:
            self._pause_seconds = min(2 * self._pause_seconds, _LONGEST_WAIT_SECONDS)
            hint = ", too many requests; raise fetch.pause_seconds"
        return _AttemptError(
            f"status {status}{hint}",
            final=status < 500 and status not in _TRY_AGAIN,
            wait_seconds=float(asked) if asked.isdecimal() else 0,
        )
