"""Ask one public service politely: a request at a time, with pauses, and nothing twice."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import TypeVar

import httpx

from georisk.acquire.replies import RecentReplies, Replies, Reply
from georisk.core.language import Phrase
from georisk.core.problems import InputError
from georisk.core.version import versions
from georisk.store.keys import sha256
from georisk.study.upkeep import FetchSettings

T = TypeVar("T")

FOR_EVER = timedelta.max
_MOST_BYTES = 2**25
_WEB_PAGE = re.compile(rb"[\xef\xbb\xbf\s]*<(?!(\?xml[^>]*>\s*<)?(feed|Report)\b)")
_LONGEST_WAIT_SECONDS = 600
_FAILURES_OF_AN_OUTAGE = 3  # in a row; one bad cell must not hold up those after it
_SLOW_DOWN = (403, 429)  # J-SHIS says it with 403
_TRY_AGAIN = (408, *_SLOW_DOWN)
# What reading a reply of the wrong shape can raise.
_UNUSABLE = (InputError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


class FetchError(Exception):
    """One request failed for good."""


class OutageError(Exception):
    """The service is not to be asked any more in this fetch."""


@dataclass
class Outcome:
    """Of one service in one fetch."""

    service: str
    requests: int = 0
    written: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


class _AttemptError(Exception):
    def __init__(self, reason: str, *, final: bool = False, wait_seconds: float = 0) -> None:
        super().__init__(reason)
        self.final, self.wait_seconds = final, wait_seconds


class Service:
    def __init__(
        self, name: str, settings: FetchSettings, replies: Replies | RecentReplies
    ) -> None:
        self.outcome = Outcome(name)
        self._settings, self._replies = settings, replies
        self._pause_seconds, self._failures_in_a_row = settings.pause_seconds, 0
        self._http = httpx.Client(
            timeout=settings.timeout_seconds,
            follow_redirects=True,
            headers={"User-Agent": f"georisk/{versions()['georisk']}"},
        )

    def close(self) -> None:
        self._http.close()

    def get(
        self,
        url: str,
        read: Callable[[bytes], T],
        *,
        holds: timedelta = FOR_EVER,
        absence_holds: timedelta = timedelta(0),
    ) -> T | None:
        """`read` of the reply, or None after a 404. A reply that it refuses is never kept.

        A kept reply is used without asking for as long as it holds.
        """
        known = self._replies.latest.get(url)
        if known and known.status == 404 and timedelta(0) <= known.age < absence_holds:
            return None
        body = self._replies.body(known) if known and known.status != 404 else None
        if known and body is not None and abs(known.age) < holds:
            with suppress(*_UNUSABLE):
                return read(body)
            body = None
        if self._failures_in_a_row >= _FAILURES_OF_AN_OUTAGE:
            raise OutageError
        wait_seconds = self._pause_seconds if self.outcome.requests else 0
        for attempt in range(1, self._settings.attempts + 1):
            time.sleep(min(wait_seconds, _LONGEST_WAIT_SECONDS))
            try:
                content = self._ask(url, read, known if body is not None else None, body or b"")
            except _AttemptError as error:
                reason = str(error)
                wait_seconds = max(error.wait_seconds, self._pause_seconds * 2**attempt)
                if error.final:
                    break
            else:
                self._failures_in_a_row = 0
                return content
        self._failures_in_a_row += 1
        self.outcome.failures.append(f"{url}: {reason}")
        raise FetchError

    def require(self, url: str, read: Callable[[bytes], T], *, holds: timedelta) -> T:
        """For an address that must exist."""
        content = self.get(url, read, holds=holds)
        if content is None:
            self.outcome.failures.append(
                Phrase("{url}: status 404; has the address changed?", url=url)
            )
            raise FetchError
        return content

    def _ask(
        self, url: str, read: Callable[[bytes], T], known: Reply | None, known_body: bytes
    ) -> T | None:
        etag, modified = (known.etag, known.last_modified) if known else ("", "")
        reply, body = self._receive(url, {"If-None-Match": etag, "If-Modified-Since": modified})
        status, content = reply.status_code, None
        if status == 304 and known:
            body = known_body
        elif status in (200, 404):
            etag, modified = (reply.headers.get(name, "") for name in ("ETag", "Last-Modified"))
        else:
            raise self._refusal(reply)
        if status != 404:
            if _WEB_PAGE.match(body):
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
        try:
            with self._http.stream("GET", url, headers=headers) as reply:
                for block in reply.iter_bytes():
                    body += block
                    if len(body) > _MOST_BYTES:
                        raise _AttemptError(f"the reply is over {_MOST_BYTES:,} bytes", final=True)
                    if time.monotonic() > deadline:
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
            self._pause_seconds *= 2  # for the rest of this fetch
            hint = ", too many requests; raise fetch.pause_seconds"
        return _AttemptError(
            f"status {status}{hint}",
            final=status < 500 and status not in _TRY_AGAIN,
            wait_seconds=float(asked) if asked.isdecimal() else 0,
        )
