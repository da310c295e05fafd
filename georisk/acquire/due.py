"""Decide whether a refresh is due, from what the last one recorded, so that no change is missed."""

import time

from georisk.acquire.watch import Snapshot, Watch
from georisk.results.attempt import read_attempt
from georisk.results.latest import latest_run
from georisk.store.folder import Folder

_FIRST_RETRY_SECONDS = 15
_LONGEST_RETRY_SECONDS = 3600


def judged_files(out: Folder) -> dict[str, str] | None:
    """Return the digests of the files that the last refresh ended on, or None if it never ended."""
    if attempt := read_attempt(out):
        return attempt.requests
    latest = latest_run(out)
    return latest.manifest.get("requests") if latest else None


class Due:
    """A refresh stays due until one has judged the files as they are, however many are killed."""

    def __init__(self, watch: Watch, out: Folder) -> None:
        self._watch = watch
        self._out = out
        # The last comparison is remembered, because hashing the files is slow.
        self._compared_files: Snapshot | None = None
        self._compared_digests: dict[str, str] | None = None
        self._out_of_date = False
        self._pause_seconds = _FIRST_RETRY_SECONDS
        self._not_before = 0.0

    def now(self) -> bool:
        """Look at the files again, and return whether a refresh should be asked for now."""
        judged_digests = judged_files(self._out)
        if judged_digests:
            self._watch.known_requests = list(judged_digests)
        if not self._watch.quiet():
            return False
        if self._compared_files != self._watch.files or self._compared_digests != judged_digests:
            self._compare_with(judged_digests)
        return self._out_of_date and time.monotonic() >= self._not_before

    def asked(self) -> None:
        """Note that a refresh was asked for. If it never ends, the next waits a growing pause."""
        self._not_before = time.monotonic() + self._pause_seconds
        self._pause_seconds = min(2 * self._pause_seconds, _LONGEST_RETRY_SECONDS)

    def _compare_with(self, judged_digests: dict[str, str] | None) -> None:
        files = self._watch.files
        out_of_date = (
            judged_digests is None or self._watch.digests(judged_digests) != judged_digests
        )
        is_retry = out_of_date and self._out_of_date and files == self._compared_files
        if not is_retry:
            self._pause_seconds = _FIRST_RETRY_SECONDS
            self._not_before = 0.0
        self._compared_files = files
        self._compared_digests = judged_digests
        self._out_of_date = out_of_date
