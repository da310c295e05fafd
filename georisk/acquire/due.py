"""Whether a refresh is due. It is judged from what the last one recorded, so nothing is missed."""

import time

from georisk.acquire.watch import Snapshot, Watch
from georisk.results.attempt import read_attempt
from georisk.results.latest import latest_run
from georisk.store.folder import Folder

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 15, 3600


def judged_files(out: Folder) -> dict[str, str] | None:
    """The digests that the last refresh came to an end on; None if it came to none."""
    if attempt := read_attempt(out):
        return attempt.requests
    latest = latest_run(out)
    return latest.manifest.get("requests") if latest else None


class Due:
    """One stays due until a refresh has judged the files as they are, whatever stops it."""

    def __init__(self, watch: Watch, out: Folder) -> None:
        self._watch, self._out = watch, out
        self._compared: tuple[Snapshot, object] | None = None
        self._behind = False
        self._pause_seconds, self._not_before = _FIRST_RETRY_SECONDS, 0.0

    def now(self) -> bool:
        watch, judged = self._watch, judged_files(self._out)
        watch.known = list(judged or watch.known)
        if not watch.quiet():
            return False
        if self._compared != (watch.files, judged):  # hashing is slow
            behind = judged is None or watch.digests(judged) != judged
            if not (
                behind and self._behind and self._compared and self._compared[0] == watch.files
            ):
                self._pause_seconds, self._not_before = _FIRST_RETRY_SECONDS, 0.0
            self._compared, self._behind = (watch.files, judged), behind
        return self._behind and time.monotonic() >= self._not_before

    def asked(self) -> None:
        """If that run comes to no end, the next is asked for after a growing pause."""
        self._not_before = time.monotonic() + self._pause_seconds
        self._pause_seconds = min(2 * self._pause_seconds, _LONGEST_RETRY_SECONDS)
