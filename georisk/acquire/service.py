"""Ask one public service politely: a request at a time, with pauses, and nothing twice."""

import re
import time
from collections.abc import Callable, Sequence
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
# Markup, after any byte-order mark, that is neither an Atom feed nor one of the JMA's telegrams.
_WEB_PAGE = re.compile(rb"[\xef\xbb\xbf\s]*<(?!(\?xml[^>]*>\s*<)?(feed|Report)\b)")
_LONGEST_WAIT_SECONDS = 600
_FAILURES_OF_AN_OUTAGE = 3  # in a row; one bad cell must not hold up those after it
_SLOW_DOWN_STATUSES = (403, 429)  # J-SHIS says it with 403
_RETRIED_STATUSES = (408, *_SLOW_DOWN_STATUSES)  # and all from 500 up
_PAUSE_EASING = 0.8  # each good reply shortens a lengthened pause by this factor
# What parsing a reply of the wrong shape can raise.
_PARSE_ERRORS = (InputError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


class FetchError(Exception):
    """One request failed for good, or was not to be made."""


class OutageError(Exception):
    """The service seems to be down, and is not to be asked any more in this fetch."""


@dataclass
class Outcome:
    """What one fetch asked of one service, and what came of it."""

    service: str
    requests: int = 0
    written: list[str] = field(default_factory=list)
    notes: list[Phrase] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    planned: list[str] = field(default_factory=list)  # addresses, in a dry run


class FetchOptions(NamedTuple):
    """The options of one fetch."""

    dry_run: bool = False  # only list the requests
    refresh: bool = False  # ask again for what was fetched before


class ReplyPolicy(NamedTuple):
    """What an address's replies look like, and how long a stored one is used without asking."""

    valid_for: timedelta = FOR_EVER
    absence_valid_for: timedelta = timedelta(0)  # the same, for a 404
    # Whether the body of a 404 is the service's own, and not that of a proxy in front of it.
    confirms_absence: Callable[[bytes], bool] = lambda body: True
    is_web_page: bool = False


DEFAULT_OPTIONS = FetchOptions()
ASK_EACH_TIME = ReplyPolicy(valid_for=timedelta(0))


class _AttemptError(Exception):
    """One attempt at a request failed. Unless the failure is `final`, another may follow."""

    def __init__(self, reason: str, *, final: bool = False, wait_seconds: float = 0) -> None:
        super().__init__(reason)
        self.final = final
        self.wait_seconds = wait_seconds


class Service:
    """A client of one public service, for the length of one fetch."""

    def __init__(
        self,
        name: str,
        settings: FetchSettings,
        replies: Replies | RecentReplies,
        options: FetchOptions = DEFAULT_OPTIONS,
        failed_before: Sequence[str] = (),
    ) -> None:
        """`failed_before` lists the addresses that failed earlier, the longest untried first."""
        self.outcome = Outcome(name)
        self.options = options
        self.failed_urls = dict.fromkeys(failed_before)  # an ordered set
        self.wanted_urls: set[str] = set()
        self._settings = settings
        self._replies = replies
        self._longest_untried_urls = set(failed_before[:_FAILURES_OF_AN_OUTAGE])
        self._pause_seconds = settings.pause_seconds
        self._new_failures_in_a_row = 0
        self._repeated_failures = 0
        self._http: httpx.Client | None = None

    def close(self) -> None:
        if self._http:
            self._http.close()

    def get(self, url: str, parse: Callable[[bytes], T], policy: ReplyPolicy) -> T | None:
        """Return the parsed reply from an address, or None after a 404.

        A stored reply is used while it is valid. A reply that `parse` refuses is never stored.
        """
        may_reuse = url in self.wanted_urls or not self.options.refresh
        self.wanted_urls.add(url)
        stored = self._replies.latest.get(url)
        stored_body = self._replies.body(stored) if stored else None
        if stored and stored_body is not None and may_reuse:
            if stored.status == 404:
                is_recent = timedelta(0) <= stored.age < policy.absence_valid_for
                if is_recent and policy.confirms_absence(stored_body):
                    return None
            elif abs(stored.age) < policy.valid_for:
                try:
                    return parse(stored_body)
                except _PARSE_ERRORS:
                    stored_body = None
        if self.options.dry_run:
            self.outcome.planned.append(url)
            raise FetchError
        if stored is None or stored_body is None or stored.status == 404:
            # There is no copy for the service to call unchanged.
            stored = None
            stored_body = b""
        attempt = partial(self._attempt, url, parse, policy, stored, stored_body)
        return self._request_unless_down(url, attempt)

    def require(self, url: str, parse: Callable[[bytes], T], policy: ReplyPolicy) -> T:
        """Return the parsed reply from an address that must exist, so that a 404 is a failure."""
        content = self.get(url, parse, policy)
        if content is None:
            self.outcome.failures.append(
                Phrase("{url}: status 404; has the address changed?", url=url)
            )
            raise FetchError
        return content

    def _request_unless_down(self, url: str, attempt: Callable[[], T]) -> T:
        """Make a request and record its failure, unless too many have failed already.

        An address that failed in an earlier fetch is no sign of an outage. Once a few of those have
        failed again, the rest wait for their turn in a later fetch.
        """
        if self._new_failures_in_a_row >= _FAILURES_OF_AN_OUTAGE:
            raise OutageError
        failed_before = url in self.failed_urls
        if (
            failed_before
            and self._repeated_failures >= _FAILURES_OF_AN_OUTAGE
            and url not in self._longest_untried_urls
        ):
            raise FetchError
        self.failed_urls.pop(url, None)
        try:
            content = self._with_retries(attempt)
        except _AttemptError as error:
            self.failed_urls[url] = None
            if failed_before:
                self._repeated_failures += 1
            else:
                self._new_failures_in_a_row += 1
            self.outcome.failures.append(f"{url}: {error}")
            raise FetchError from None
        self._new_failures_in_a_row = 0
        self._pause_seconds = max(self._settings.pause_seconds, _PAUSE_EASING * self._pause_seconds)
        return content

    def _with_retries(self, attempt: Callable[[], T]) -> T:
        """Pause, and repeat an attempt with doubling pauses until one succeeds or none is left."""
        wait_seconds = self._pause_seconds if self.outcome.requests else 0
        failed_attempts = 0
        while True:
            time.sleep(min(wait_seconds, _LONGEST_WAIT_SECONDS))
            try:
                return attempt()
            except _AttemptError as error:
                failed_attempts += 1
                if error.final or failed_attempts == self._settings.attempts:
                    raise
                wait_seconds = max(error.wait_seconds, self._pause_seconds * 2**failed_attempts)

    def _attempt(
        self,
        url: str,
        parse: Callable[[bytes], T],
        policy: ReplyPolicy,
        stored: Reply | None,
        stored_body: bytes,
    ) -> T | None:
        """Ask once, store the reply if it is usable, and return it parsed, or None after a 404."""
        etag = stored.etag if stored else ""
        last_modified = stored.last_modified if stored else ""
        conditions = {"If-None-Match": etag, "If-Modified-Since": last_modified}
        response, body = self._receive(url, conditions)
        status = response.status_code
        if status == 304 and stored:
            body = stored_body
        elif status == 404 and not policy.confirms_absence(body):
            raise _AttemptError("status 404, but not in the service's own words; is it down?")
        elif status in (200, 404):
            etag = response.headers.get("ETag", "")
            last_modified = response.headers.get("Last-Modified", "")
        else:
            raise self._handle_refusal(response)
        content = None if status == 404 else _parse_reply(body, parse, policy)
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self._replies.keep(Reply(url, now, status, sha256(body), etag, last_modified), body)
        return content

    def _receive(self, url: str, conditions: dict[str, str]) -> tuple[httpx.Response, bytes]:
        """Send one request, and return the response and its body, unless too large or too slow."""
        self.outcome.requests += 1
        timeout_seconds = self._settings.timeout_seconds
        deadline = time.monotonic() + timeout_seconds  # httpx's own limit is on each silence
        headers = {name: value for name, value in conditions.items() if value}
        self._http = self._http or web_client(timeout_seconds)
        body = bytearray()
        try:
            with self._http.stream("GET", url, headers=headers) as response:
                for block in response.iter_bytes():
                    body += block
                    if len(body) > _MOST_BYTES:
                        raise _AttemptError(f"the reply is over {_MOST_BYTES:,} bytes", final=True)
                    if time.monotonic() > deadline + len(body) / _SLOWEST_BYTES_A_SECOND:
                        raise httpx.ReadTimeout("")
        except httpx.TimeoutException:
            raise _AttemptError(f"no whole reply within {timeout_seconds:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise _AttemptError(str(error) or type(error).__name__) from None
        return response, bytes(body)

    def _handle_refusal(self, response: httpx.Response) -> _AttemptError:
        """Lengthen the pause if the service asks for that, and return the error to raise."""
        status = response.status_code
        retry_after = response.headers.get("Retry-After", "")
        hint = "; check the settings under [fetch]" if status == 400 else ""
        if status in _SLOW_DOWN_STATUSES:
            self._pause_seconds = min(2 * self._pause_seconds, _LONGEST_WAIT_SECONDS)
            hint = ", too many requests; raise fetch.pause_seconds"
        return _AttemptError(
            f"status {status}{hint}",
            final=status < 500 and status not in _RETRIED_STATUSES,
            wait_seconds=float(retry_after) if retry_after.isdecimal() else 0,
        )


def _parse_reply(body: bytes, parse: Callable[[bytes], T], policy: ReplyPolicy) -> T:
    if _WEB_PAGE.match(body) and not policy.is_web_page:
        raise _AttemptError("a web page came in place of the data")
    try:
        return parse(body)
    except _PARSE_ERRORS as error:
        reason = error.problems[0].message if isinstance(error, InputError) else repr(error)
        raise _AttemptError(f"the reply cannot be used: {reason[:200]}") from None
