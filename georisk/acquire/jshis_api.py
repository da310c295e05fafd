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
from georisk.acquire.service import Expected, FetchError, Service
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
    """The API answers in JSON. A server or proxy in front of it says 404 when the API is down."""
    with suppress(ValueError, RecursionError):
        return isinstance(json.loads(body), dict)
    return False


_OF_THE_API = Expected(absence_holds=timedelta(days=30), says_absent=_is_json)


class _Cell(NamedTuple):
    jcode: int
    avs30_m_s: float
    arv: float


def curve_name(job: Job, mesh: str) -> str:
    return f"P-{job.settings.edition}-HZD-{job.settings.case}-T{_YEARS}-{mesh}.csv"


class Curves:
    def __init__(self, job: Job, service: Service, users: set[str]) -> None:
        """`users` are the meshes that the study's own files have curves for."""
        self._job, self._service = job, service
        self._earlier: dict[str, set[str]] = {}
        for name in job.folder.names(API_FOLDER):
            self._earlier.setdefault(name.removesuffix(".csv")[-8:], set()).add(name)
        # A run refuses two files for one mesh, so ours gives way to the user's or to a newer one.
        for name in (name for mesh in users & self._earlier.keys() for name in self._earlier[mesh]):
            job.remove(f"{API_FOLDER}/{name}")

    def has(self, mesh: str) -> bool:
        return curve_name(self._job, mesh) in self._earlier.get(mesh, ())

    def fetch(self, mesh: str) -> bool:
        """False if J-SHIS has none."""
        job, settings, name = self._job, self._job.settings, curve_name(self._job, mesh)
        path = f"pshm/{settings.edition}/{settings.case}/TTL_MTTL/T{_YEARS}/hzcv.json"
        url = f"{settings.jshis_url.rstrip('/')}/{path}?meshcode={mesh}"
        with suppress(FetchError):
            if (text := self._service.get(url, partial(_curve_text, mesh), _OF_THE_API)) is None:
                return False
            job.write(f"{API_FOLDER}/{name}", text.encode(), self._service.outcome)
            for other in self._earlier.get(mesh, set()) - {name}:
                job.remove(f"{API_FOLDER}/{other}")
        return True


def fetched_cells(job: Job) -> dict[str, str]:
    """The lines of the ground file, by cell."""
    text = (job.folder.read(_GROUND_FILE) or b"").decode("ascii", "replace")
    return {line[:10]: line for line in text.splitlines() if is_mesh_code(line[:10])}


class Ground:
    def __init__(self, job: Job, service: Service, held: pd.DataFrame, whole: set[str]) -> None:
        """`whole` are the 80 km squares of which `held` lacks only the open sea."""
        self._job, self._service, self._whole = job, service, whole
        self._held = dict(zip(held["mesh"], held["arv"], strict=True))
        self._fetched: dict[str, _Cell] = {}

    def fetch(self, places: pd.DataFrame, total: int) -> None:
        absent = []
        try:
            for done, (cell, lat, lon) in enumerate(places.to_numpy(), total - len(places) + 1):
                with suppress(FetchError):
                    arv = self._arv(cell)
                    if arv is None:
                        absent.append(cell)
                    elif arv == 0:
                        self._reach_land(cell, lat, lon)
                self._job.advanced(done, total)
        finally:
            self._write()
        if absent:
            cells = some_names(sorted(set(absent)))
            self._service.outcome.warnings.append(
                Phrase(
                    "J-SHIS has no ground for cell {cells}, as in open sea; give the assets there "
                    "`arv` or `avs30_m_s`",
                    cells=cells,
                )
            )

    def _reach_land(self, water: str, lat: float, lon: float) -> None:
        """An asset over water takes the nearest land cell, so ask outwards until one is found."""
        quarters = [half + quarter for half in "1234" for quarter in "1234"]
        cells = [mesh + part for mesh in sorted(surrounding_meshes([water])) for part in quarters]
        for nearest in distance_km(lat, lon, *mesh_centres(cells)).argsort(kind="stable"):
            if self._arv(cells[nearest]):
                return

    def _arv(self, cell: str) -> float | None:
        if cell in self._held:
            return float(self._held[cell])
        if cell[:4] in self._whole:
            return None
        url = f"{self._job.settings.jshis_url.rstrip('/')}/sstrct/V4/meshinfo.geojson"
        ground = self._service.get(
            f"{url}?meshcode={cell}", partial(_ground_cell, cell), _OF_THE_API
        )
        if ground is None:
            return None
        self._fetched[cell] = ground
        return ground.arv

    def _write(self) -> None:
        """Earlier cells stay, since this fetch may have been cut short."""
        lines = fetched_cells(self._job) | {
            code: f"{code},{cell.jcode:2d},{cell.avs30_m_s:5.1f},{cell.arv:9.4f}"
            for code, cell in self._fetched.items()
        }
        if rows := "".join(f"{lines[code]}\n" for code in sorted(lines.keys() - self._held.keys())):
            text = f"{_PREAMBLE}# CODE, JCODE, AVS, ARV\n{rows}"
            self._job.write(_GROUND_FILE, text.encode(), self._service.outcome)
        else:
            self._job.remove(_GROUND_FILE)


def _curve_text(mesh: str, body: bytes) -> str:
    reply = _success(body)
    _expect(reply["metaData"]["meshcode"], mesh, "mesh")
    _expect(f"{reply['sim']['type']} in {reply['sim']['unit']}".lower(), "bv in cm/s", "measure")
    points = np.array([reply["sim"]["value"], reply["prob"]["value"]], dtype=np.float64)
    curve_from_probabilities(mesh, "pgv_bedrock", points[0], points[1], _YEARS, mesh)  # to check
    rows = "".join(f"{level!r},{probability!r}\n" for level, probability in points.T.tolist())
    return f"{_PREAMBLE}# BV, TTL_MTTL\n{rows}"


def _ground_cell(code: str, body: bytes) -> _Cell:
    properties = _success(body)["features"][0]["properties"]
    _expect(properties["meshcode"], code, "cell")
    for column in GROUND_COLUMNS[1:]:
        if not 0 <= float(properties[column.name]) <= (column.at_most or math.inf):
            raise ValueError(f"{column.name} is {properties[column.name]}")
    cell = _Cell(int(properties["JCODE"]), float(properties["AVS"]), float(properties["ARV"]))
    if cell.arv and cell.avs30_m_s:
        # The API rounds ARV to two decimals, which can move a loss by some per cent. The downloads
        # have four, from AVS30 by this relation.
        exact = float(amplification(np.array(cell.avs30_m_s)))
        if abs(exact - cell.arv) <= _ARV_ROUNDING + _RELATION_ERROR * exact:
            return cell._replace(arv=exact)
    return cell


def _success(body: bytes) -> Any:
    reply = json.loads(body)
    _expect(reply["status"], "Success", "status")
    return reply


def _expect(stated: object, expected: str, what: str) -> None:
    if str(stated) != expected:
        raise ValueError(f"its {what} is {stated}, not {expected}")
