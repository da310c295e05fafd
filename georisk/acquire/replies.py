"""Keep every reply as it came, under its hash, with a log of each one's address and time.

They lie in a hidden folder, which the readers of hazard files pass over.
"""

import fnmatch
import gzip
import json
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from georisk.store.folder import Folder
from georisk.store.keys import sha256

REPLIES = ".replies"
_LOG = f"{REPLIES}/log.jsonl"
_MOST_IN_MEMORY = 64


@dataclass(frozen=True)
class Reply:
    """What is logged of one reply. Its body is kept apart."""

    url: str
    time: str
    status: int
    sha256: str  # after status 304, that of the reply that still holds
    etag: str = ""
    last_modified: str = ""

    @property
    def age(self) -> timedelta:
        return datetime.now(UTC) - datetime.fromisoformat(self.time)


class RecentReplies:
    """The last few replies, kept only in memory, for addresses that are polled all day long."""

    def __init__(self) -> None:
        self.latest: dict[str, Reply] = {}  # by address
        self._bodies: dict[str, bytes] = {}  # by address, the oldest first

    def body(self, reply: Reply) -> bytes | None:
        return self._bodies.get(reply.url)

    def keep(self, reply: Reply, body: bytes) -> None:
        self.latest[reply.url] = reply
        self._bodies.pop(reply.url, None)  # so that the address moves to the end
        self._bodies[reply.url] = body
        for url in list(self._bodies)[:-_MOST_IN_MEMORY]:
            del self.latest[url]
            del self._bodies[url]


class Replies:
    """The replies that are kept on disk, in the folder that a fetch fills."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._log = Path(folder.address, _LOG)
        self.latest = {reply.url: reply for reply in self._logged()}
        self._log_ends_mid_line = not (folder.read(_LOG) or b"\n").endswith(b"\n")

    def body(self, reply: Reply) -> bytes | None:
        """Return the body of a reply, or None if its file is lost or damaged."""
        with suppress(OSError, EOFError, zlib.error):
            body = gzip.decompress(self._folder.read(f"{REPLIES}/{reply.sha256}.gz") or b"")
            return body if sha256(body) == reply.sha256 else None
        return None

    def keep(self, reply: Reply, body: bytes) -> None:
        """Write the body under its hash, and add the reply to the log."""
        self.latest[reply.url] = reply
        self._folder.write(f"{REPLIES}/{reply.sha256}.gz", gzip.compress(body, mtime=0))
        line = _log_line(reply)
        with self._log.open("a", encoding="utf-8", newline="") as log:
            log.write(f"\n{line}" if self._log_ends_mid_line else line)
        self._log_ends_mid_line = False

    def forget(self, before: datetime, transient_prefix: str) -> None:
        """Delete the replies that came before a time.

        The newest reply of each address stays, unless the address starts with `transient_prefix`.
        """
        logged = list(self._logged())
        remaining = [
            reply
            for reply in logged
            if datetime.fromisoformat(reply.time) >= before
            or (reply == self.latest[reply.url] and not reply.url.startswith(transient_prefix))
        ]
        if len(remaining) == len(logged):
            return
        self._folder.write(_LOG, "".join(map(_log_line, remaining)).encode(), durable=True)
        stored_bodies = set(fnmatch.filter(self._folder.names(REPLIES), "*.gz"))
        needed_bodies = {f"{reply.sha256}.gz" for reply in remaining}
        for name in stored_bodies - needed_bodies:
            self._folder.remove(f"{REPLIES}/{name}")

    def _logged(self) -> Iterator[Reply]:
        for line in (self._folder.read(_LOG) or b"").splitlines():
            with suppress(ValueError, TypeError):  # a killed fetch can leave half a line
                yield Reply(**json.loads(line))


def _log_line(reply: Reply) -> str:
    return json.dumps(asdict(reply)) + "\n"
