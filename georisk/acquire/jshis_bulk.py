"""J-SHIS's downloads of the map and the surface ground: one file for each 80 km square."""

import re
from collections.abc import Collection
from functools import partial
from typing import Literal

from georisk.acquire.job import BULK_FOLDER, Job, as_files
from georisk.acquire.service import Expected, FetchError, Service
from georisk.core.language import Phrase
from georisk.hazard.jshis import ground, maps
from georisk.hazard.jshis.layouts import layout_of
from georisk.hazard.jshis.lines import scan

Layout = Literal["map", "ground"]
_COLUMNS = {"map": maps.COLUMNS, "ground": ground.COLUMNS}


class Downloads:
    """Of one layout."""

    def __init__(self, job: Job, service: Service, layout: Layout) -> None:
        self._job, self._service, self._layout = job, service, layout
        edition, case = job.settings.edition, job.settings.case
        self._path, self._stem = {
            "map": (f"P/{edition}/MAP/{case}/TTL_MTTL", f"P-{edition}-MAP-{case}-TTL_MTTL"),
            "ground": ("Z/V4/JAPAN/AMP/VS400_M250", "Z-V4-JAPAN-AMP-VS400_M250"),
        }[layout]
        self._earlier = [n for n in job.folder.names(BULK_FOLDER) if n[0] == self._stem[0]]
        self.held = {_square(name) for name in self._earlier if name.startswith(self._stem)}
        self.new: set[str] = set()
        self.awaited: set[str] = set()  # those that did not come, though they should exist

    def fetch(self, square: str) -> None:
        name, service = f"{self._stem}-{square}.zip", self._service
        base = self._job.settings.jshis_url.rstrip("/").removesuffix("/api")
        url = f"{base}/JSHIS2/data/{self._path}/{name}"
        try:
            body = service.get(url, partial(_checked, self._layout, name), Expected())
        except FetchError:
            self.awaited |= {square} - self.held
            return
        if body is None:
            service.outcome.warnings.append(
                Phrase("{url} was not found, so its meshes are asked for one by one", url=url)
            )
            return
        self.remove([square], but=name)
        self._job.write(f"{BULK_FOLDER}/{name}", body, service.outcome)
        self.new |= {square} - self.held
        self.held.add(square)

    def remove(self, squares: Collection[str], but: str = "") -> None:
        """A run refuses two maps of one cell, so ours gives way to the user's or a newer one."""
        for name in self._earlier:
            if _square(name) in squares and name != but:
                self._job.remove(f"{BULK_FOLDER}/{name}")
                self.held.discard(_square(name) if name.startswith(self._stem) else "")


def _square(name: str) -> str:
    return name.removesuffix(".zip")[-4:]


def _checked(layout: Layout, name: str, body: bytes) -> bytes:
    with as_files(name, body) as files:
        for file in (file for file in files if layout_of(file) == layout):
            first = re.search(rf'^[ "]*({_square(name)}\d{{4}})', file.head, re.M)
            if first and len(scan(file, _COLUMNS[layout], {first[1]})):
                return body
    raise ValueError(f"it holds no {layout} of square {_square(name)}")
