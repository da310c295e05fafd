"""Every reply as it came, under its hash, and a log of each one's address and time.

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
    """In memory only, for what is asked for all day long."""

    def __init__(self) -> None:
        self.latest: dict[str, Reply] = {}  # by address
        self._bodies: dict[str, bytes] = {}

    def body(self, reply: Reply) -> bytes | None:
        return self._bodies.get(reply.url)

    def keep(self, reply: Reply, body: bytes) -> None:
        self._bodies.pop(reply.url, None)
        self.latest[reply.url], self._bodies[reply.url] = reply, body
        for url in list(self._bodies)[:-_MOST_IN_MEMORY]:
            del self.latest[url], self._bodies[url]


class Replies:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._log = folder, Path(folder.address, _LOG)
        self.latest = {reply.url: reply for reply in self._logged()}
        self._line_open = not (folder.read(_LOG) or b"\n").endswith(b"\n")

    def body(self, reply: Reply) -> bytes | None:
        """None if it is lost or damaged."""
        with suppress(OSError, EOFError, zlib.error):
            body = gzip.decompress(self._folder.read(f"{REPLIES}/{reply.sha256}.gz") or b"")
            return body if sha256(body) == reply.sha256 else None
        return None

    def keep(self, reply: Reply, body: bytes) -> None:
        self.latest[reply.url] = reply
        self._folder.write(f"{REPLIES}/{reply.sha256}.gz", gzip.compress(body, mtime=0))
        with self._log.open("a", encoding="utf-8", newline="") as log:
            log.write("\n" * self._line_open + json.dumps(asdict(reply)) + "\n")
        self._line_open = False

    def forget(self, before: datetime, passing: str) -> None:
        """The newest reply of each address stays, unless the address starts with `passing`."""
        logged = list(self._logged())
        kept = [
            reply
            for reply in logged
            if datetime.fromisoformat(reply.time) >= before
            or (reply == self.latest[reply.url] and not reply.url.startswith(passing))
        ]
        if len(kept) == len(logged):
            return
        lines = "".join(json.dumps(asdict(reply)) + "\n" for reply in kept)
        self._folder.write(_LOG, lines.encode(), durable=True)
        needed = {f"{reply.sha256}.gz" for reply in kept}
        for name in set(fnmatch.filter(self._folder.names(REPLIES), "*.gz")) - needed:
            self._folder.remove(f"{REPLIES}/{name}")

    def _logged(self) -> Iterator[Reply]:
        for line in (self._folder.read(_LOG) or b"").splitlines():
            with suppress(ValueError, TypeError):  # a killed fetch can leave half a line
                yield Reply(**json.loads(line))
