"""J-SHIS's downloads of the map and the surface ground: one file for each 80 km square."""

import re
from collections.abc import Collection
from functools import partial
from typing import Literal

from georisk.acquire.job import BULK_FOLDER, Job, as_files
from georisk.acquire.service import FetchError, ReplyPolicy, Service
from georisk.core.language import Phrase
from georisk.hazard.jshis import ground, maps
from georisk.hazard.jshis.layouts import layout_of
from georisk.hazard.jshis.lines import scan

Layout = Literal["map", "ground"]
_COLUMNS = {"map": maps.COLUMNS, "ground": ground.COLUMNS}


class Downloads:
    """The downloads of one layout: those in the fetch's folder, and those that it asks for."""

    def __init__(self, job: Job, service: Service, layout: Layout) -> None:
        self._job = job
        self._service = service
        self._layout = layout
        if layout == "map":
            settings = job.settings
            self._url_path = f"P/{settings.edition}/MAP/{settings.case}/TTL_MTTL"
            self._stem = f"P-{settings.edition}-MAP-{settings.case}-TTL_MTTL"
        else:
            self._url_path = "Z/V4/JAPAN/AMP/VS400_M250"
            self._stem = "Z-V4-JAPAN-AMP-VS400_M250"
        # The first letter tells the layout, so these include files of other editions.
        self._earlier_files = [
            name for name in job.folder.names(BULK_FOLDER) if name[0] == self._stem[0]
        ]
        self.stored_squares = {
            _square_of_file(name) for name in self._earlier_files if name.startswith(self._stem)
        }
        self.new_squares: set[str] = set()
        self.awaited_squares: set[str] = set()  # they should exist, but did not come

    def fetch(self, square: str) -> None:
        """Download the file of one square, in place of any of another edition."""
        name = f"{self._stem}-{square}.zip"
        base_url = self._job.settings.jshis_url.rstrip("/").removesuffix("/api")
        url = f"{base_url}/JSHIS2/data/{self._url_path}/{name}"
        outcome = self._service.outcome
        is_new = square not in self.stored_squares
        try:
            check = partial(_check_archive, self._layout, name)
            archive = self._service.get(url, check, ReplyPolicy())
        except FetchError:
            if is_new:
                self.awaited_squares.add(square)
            return
        if archive is None:
            outcome.warnings.append(
                Phrase("{url} was not found, so its meshes are asked for one by one", url=url)
            )
            return
        self.remove([square], keep=name)
        self._job.write(f"{BULK_FOLDER}/{name}", archive, outcome)
        self.stored_squares.add(square)
        if is_new:
            self.new_squares.add(square)

    def remove(self, squares: Collection[str], keep: str = "") -> None:
        """Remove the earlier files of these squares, since a run refuses two maps of one cell."""
        for name in self._earlier_files:
            square = _square_of_file(name)
            if square in squares and name != keep:
                self._job.remove(f"{BULK_FOLDER}/{name}")
                if name.startswith(self._stem):
                    self.stored_squares.discard(square)


def square_of(mesh_code: str) -> str:
    """Return the code of the 80 km square in which a mesh or a cell lies."""
    return mesh_code[:4]


def _square_of_file(name: str) -> str:
    return name.removesuffix(".zip")[-4:]


def _check_archive(layout: Layout, name: str, body: bytes) -> bytes:
    """Return a download as it is, or raise `ValueError` if its first mesh cannot be read."""
    square = _square_of_file(name)
    with as_files(name, body) as files:
        for file in files:
            if layout_of(file) != layout:
                continue
            first_mesh = re.search(rf'^[ "]*({square}\d{{4}})', file.head, re.M)
            if first_mesh and len(scan(file, _COLUMNS[layout], {first_mesh[1]})):
                return body
    raise ValueError(f"it holds no {layout} of square {square}")
