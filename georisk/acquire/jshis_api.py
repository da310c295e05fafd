"""Curves and ground cells from J-SHIS's web API, written in the layouts of its downloads."""

import json
import math
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from georisk.acquire.job import API_FOLDER, Job
from georisk.acquire.jshis_bulk import square_of
from georisk.acquire.service import FetchError, ReplyPolicy, Service
from georisk.core.language import Phrase
from georisk.core.mesh import distance_km, is_mesh_code, mesh_centres, surrounding_meshes
from georisk.core.problems import some_names
from georisk.hazard.curves import curve_from_probabilities
from georisk.hazard.jshis.ground import COLUMNS as GROUND_COLUMNS
from georisk.hazard.jshis.ground import amplification

_YEARS = 30
_GROUND_FILE = f"{API_FOLDER}/Z-V4-JAPAN-AMP-VS400_M250.csv"
_PREAMBLE = "# From J-SHIS's web API, by georisk fetch\n"
_ARV_ROUNDING = 0.005
_RELATION_ERROR = 0.0004  # relative, since AVS30 is rounded too


def _is_json(body: bytes) -> bool:
    """Return whether a body is the API's own JSON. When it is down, a proxy says 404 in HTML."""
    with suppress(ValueError, RecursionError):
        return isinstance(json.loads(body), dict)
    return False


_API_POLICY = ReplyPolicy(absence_valid_for=timedelta(days=30), confirms_absence=_is_json)


class _GroundCell(NamedTuple):
    jcode: int  # the class of landform
    avs30_m_s: float
    arv: float  # the amplification of velocity; 0 over water


class Curves:
    """The hazard curves of 1 km meshes: those in the fetch's folder, and those that it asks for."""

    def __init__(self, job: Job, service: Service, users_meshes: set[str]) -> None:
        """`users_meshes` have curves in the study's own files, which displace fetched ones."""
        self._job = job
        self._service = service
        self._earlier_files: dict[str, set[str]] = {}  # by mesh, of any edition
        for name in job.folder.names(API_FOLDER):
            mesh = name.removesuffix(".csv")[-8:]
            self._earlier_files.setdefault(mesh, set()).add(name)
        for mesh in users_meshes & self._earlier_files.keys():
            self._remove(mesh)

    def has(self, mesh: str) -> bool:
        """Return whether an earlier fetch left a curve of the study's edition for a mesh."""
        return self._file_name(mesh) in self._earlier_files.get(mesh, ())

    def fetch(self, mesh: str) -> bool:
        """Fetch the curve of a mesh, and return False only if J-SHIS says that it has none."""
        settings = self._job.settings
        path = f"pshm/{settings.edition}/{settings.case}/TTL_MTTL/T{_YEARS}/hzcv.json"
        url = f"{settings.jshis_url.rstrip('/')}/{path}?meshcode={mesh}"
        with suppress(FetchError):
            text = self._service.get(url, partial(_curve_as_csv, mesh), _API_POLICY)
            if text is None:
                return False
            name = self._file_name(mesh)
            self._job.write(f"{API_FOLDER}/{name}", text.encode(), self._service.outcome)
            self._remove(mesh, keep=name)
        return True

    def _file_name(self, mesh: str) -> str:
        settings = self._job.settings
        return f"P-{settings.edition}-HZD-{settings.case}-T{_YEARS}-{mesh}.csv"

    def _remove(self, mesh: str, keep: str = "") -> None:
        """Remove the earlier files of a mesh, since a run refuses two curves for one mesh."""
        for name in self._earlier_files.get(mesh, set()) - {keep}:
            self._job.remove(f"{API_FOLDER}/{name}")


def fetched_cells(job: Job) -> dict[str, str]:
    """Return the lines of the ground file that earlier fetches wrote, by 250 m cell."""
    text = (job.folder.read(_GROUND_FILE) or b"").decode("ascii", "replace")
    return {line[:10]: line for line in text.splitlines() if is_mesh_code(line[:10])}


class Ground:
    """Fetches the surface ground of 250 m cells that the study's other files lack."""

    def __init__(
        self, job: Job, service: Service, known_ground: pd.DataFrame, complete_squares: set[str]
    ) -> None:
        """In the 80 km `complete_squares`, `known_ground` lacks only the open sea."""
        self._job = job
        self._service = service
        self._complete_squares = complete_squares
        self._known_arv = dict(zip(known_ground["mesh"], known_ground["arv"], strict=True))
        self._new_cells: dict[str, _GroundCell] = {}

    def fetch(self, places: pd.DataFrame, progress_total: int) -> None:
        """Fetch the ground under each place, as the last steps of `progress_total`."""
        absent_cells = []
        first_step = progress_total - len(places) + 1
        try:
            for step, (cell, lat, lon) in enumerate(places.to_numpy(), first_step):
                with suppress(FetchError):
                    arv = self._arv(cell)
                    if arv is None:
                        absent_cells.append(cell)
                    elif arv == 0:
                        self._fetch_nearest_land(cell, lat, lon)
                self._job.show_progress(step, progress_total)
        finally:
            self._write()
        if absent_cells:
            self._service.outcome.warnings.append(
                Phrase(
                    "J-SHIS has no ground for cell {cells}, as in open sea; give the assets there "
                    "`arv` or `avs30_m_s`",
                    cells=some_names(sorted(set(absent_cells))),
                )
            )

    def _fetch_nearest_land(self, water_cell: str, lat: float, lon: float) -> None:
        """Ask outwards until a land cell is found, since an asset over water takes the nearest."""
        suffixes = [half + quarter for half in "1234" for quarter in "1234"]
        meshes = sorted(surrounding_meshes([water_cell]))
        cells = [mesh + suffix for mesh in meshes for suffix in suffixes]
        distances_km = distance_km(lat, lon, *mesh_centres(cells))
        for position in distances_km.argsort(kind="stable"):
            if self._arv(cells[position]):
                return

    def _arv(self, cell: str) -> float | None:
        """Return a cell's amplification, fetching it if need be, or None if J-SHIS has none."""
        if cell in self._known_arv:
            return float(self._known_arv[cell])
        if square_of(cell) in self._complete_squares:
            return None
        base_url = self._job.settings.jshis_url.rstrip("/")
        url = f"{base_url}/sstrct/V4/meshinfo.geojson?meshcode={cell}"
        ground = self._service.get(url, partial(_parse_ground, cell), _API_POLICY)
        if ground is None:
            return None
        self._new_cells[cell] = ground
        return ground.arv

    def _write(self) -> None:
        """Write the ground file. Earlier cells stay, since this fetch may have been cut short."""
        lines = fetched_cells(self._job)
        for cell, ground in self._new_cells.items():
            lines[cell] = f"{cell},{ground.jcode:2d},{ground.avs30_m_s:5.1f},{ground.arv:9.4f}"
        cells = sorted(lines.keys() - self._known_arv.keys())
        if not cells:
            self._job.remove(_GROUND_FILE)
            return
        rows = "".join(f"{lines[cell]}\n" for cell in cells)
        text = f"{_PREAMBLE}# CODE, JCODE, AVS, ARV\n{rows}"
        self._job.write(_GROUND_FILE, text.encode(), self._service.outcome)


def _curve_as_csv(mesh: str, body: bytes) -> str:
    """Check the API's reply of a curve, and return it as the text of a downloaded curve."""
    reply = _parse_successful_reply(body)
    _expect(reply["metaData"]["meshcode"], mesh, "mesh")
    _expect(f"{reply['sim']['type']} in {reply['sim']['unit']}".lower(), "bv in cm/s", "measure")
    points = np.array([reply["sim"]["value"], reply["prob"]["value"]], dtype=np.float64)
    levels, probabilities = points
    # This raises for any curve that a run would refuse.
    curve_from_probabilities(mesh, "pgv_bedrock", levels, probabilities, _YEARS, mesh)
    rows = "".join(f"{level!r},{probability!r}\n" for level, probability in points.T.tolist())
    return f"{_PREAMBLE}# BV, TTL_MTTL\n{rows}"


def _parse_ground(cell: str, body: bytes) -> _GroundCell:
    properties = _parse_successful_reply(body)["features"][0]["properties"]
    _expect(properties["meshcode"], cell, "cell")
    for column in GROUND_COLUMNS[1:]:  # all but the cell's code
        if not 0 <= float(properties[column.name]) <= (column.at_most or math.inf):
            raise ValueError(f"{column.name} is {properties[column.name]}")
    ground = _GroundCell(
        jcode=int(properties["JCODE"]),
        avs30_m_s=float(properties["AVS"]),
        arv=float(properties["ARV"]),
    )
    if ground.arv and ground.avs30_m_s:
        # The API rounds ARV to two decimals, which can move a loss by some per cent. The downloads
        # have four, from AVS30 by this relation.
        exact_arv = float(amplification(np.array(ground.avs30_m_s)))
        if abs(exact_arv - ground.arv) <= _ARV_ROUNDING + _RELATION_ERROR * exact_arv:
            return ground._replace(arv=exact_arv)
    return ground


def _parse_successful_reply(body: bytes) -> Any:
    reply = json.loads(body)
    _expect(reply["status"], "Success", "status")
    return reply


def _expect(stated: object, expected: str, field: str) -> None:
    if str(stated) != expected:
        raise ValueError(f"its {field} is {stated}, not {expected}")
