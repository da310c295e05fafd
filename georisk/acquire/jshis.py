"""Curves and ground cells from J-SHIS's web API, written in the layouts of its downloads."""

import json
import math
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from georisk.acquire.job import Job
from georisk.acquire.service import FetchError, Outcome, Service
from georisk.core.language import Phrase
from georisk.core.mesh import distance_km, is_mesh_code, mesh_centres, surrounding_meshes
from georisk.core.problems import some_names
from georisk.hazard.curves import curve_from_probabilities
from georisk.hazard.jshis.ground import COLUMNS as GROUND_COLUMNS
from georisk.hazard.jshis.ground import amplification

_FOLDER = "jshis"
_YEARS = 30
_GROUND_FILE = f"{_FOLDER}/Z-V4-JAPAN-AMP-VS400_M250.csv"
_PREAMBLE = "# From J-SHIS's web API, by georisk fetch\n"
_ABSENCE_HOLDS = timedelta(days=30)
_ARV_ROUNDING = 0.005
_RELATION_ERROR = 0.0004  # relative, since AVS30 is rounded too


class _Cell(NamedTuple):
    jcode: int
    avs30_m_s: float
    arv: float


def fetch_jshis(job: Job) -> Outcome:
    """Whatever the assets need and the study's other hazard files lack."""
    rows = job.rows[job.rows["measure"] != "rain_daily"]
    with job.asking("J-SHIS") as service:
        if len(rows):
            hazard = job.hazard(passed_over=_FOLDER)
            curves = hazard["curves"][hazard["curves"]["measure"] != "rain_daily"]
            held = set(curves["hazard_id"])
            # A map gives curves to 250 m cells, and those need none for their 1 km mesh.
            names = rows["mesh"].where(rows["mesh"].isin(held), rows["mesh"].astype("str").str[:8])
            names = rows["hazard_id"].astype("str").fillna(names)
            meshes = {n for n in set(names.dropna()) - held if len(n) == 8 and is_mesh_code(n)}
            bedrock = meshes | set(curves["hazard_id"][curves["measure"] == "pgv_bedrock"])
            bare = rows["arv"].isna() & rows["avs30_m_s"].isna() & rows["mesh"].notna()
            places = rows[names.isin(bedrock) & bare][["mesh", "lat", "lon"]].drop_duplicates()
            total = len(meshes) + len(places)
            _curves(job, service, sorted(meshes), held, total)
            _Ground(job, service, hazard["ground"]).fetch(places.sort_values("mesh"), total)
    return service.outcome


def _curves(job: Job, service: Service, meshes: list[str], held: set[str], total: int) -> None:
    edition, case = job.settings.edition, job.settings.case
    address = f"{job.settings.jshis_url.rstrip('/')}/pshm/{edition}/{case}/TTL_MTTL/T{_YEARS}"
    earlier: dict[str, set[str]] = {}
    for name in job.folder.names(_FOLDER):
        earlier.setdefault(name.removesuffix(".csv")[-8:], set()).add(name)
    # A run refuses two files for one mesh, so ours gives way to the user's or to a newer one.
    for name in (name for mesh in held & earlier.keys() for name in earlier[mesh]):
        job.folder.remove(f"{_FOLDER}/{name}")
    absent = []
    for done, mesh in enumerate(meshes, 1):
        with suppress(FetchError):
            url, name = (
                f"{address}/hzcv.json?meshcode={mesh}",
                f"P-{edition}-HZD-{case}-T{_YEARS}-{mesh}.csv",
            )
            text = service.get(url, partial(_curve_text, mesh), absence_holds=_ABSENCE_HOLDS)
            if text is None:
                absent.append(mesh)
            else:
                job.write(f"{_FOLDER}/{name}", text.encode(), service.outcome)
                for other in earlier.get(mesh, set()) - {name}:
                    job.folder.remove(f"{_FOLDER}/{other}")
        job.advanced(done, total)
    if absent:
        service.outcome.warnings.append(
            Phrase(
                "J-SHIS has no {edition} curve for mesh {meshes}; check the positions of the "
                "assets there, or give them a `hazard_id`",
                edition=edition,
                meshes=some_names(absent),
            )
        )


class _Ground:
    def __init__(self, job: Job, service: Service, held: pd.DataFrame) -> None:
        self._job, self._service = job, service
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
        url = f"{self._job.settings.jshis_url.rstrip('/')}/sstrct/V4/meshinfo.geojson"
        ground = self._service.get(
            f"{url}?meshcode={cell}", partial(_ground_cell, cell), absence_holds=_ABSENCE_HOLDS
        )
        if ground is None:
            return None
        self._fetched[cell] = ground
        return ground.arv

    def _write(self) -> None:
        """Earlier cells stay, since this fetch may have been cut short."""
        earlier = (self._job.folder.read(_GROUND_FILE) or b"").decode("ascii", "replace")
        lines = {line[:10]: line for line in earlier.splitlines() if is_mesh_code(line[:10])}
        lines |= {
            code: f"{code},{cell.jcode:2d},{cell.avs30_m_s:5.1f},{cell.arv:9.4f}"
            for code, cell in self._fetched.items()
        }
        if rows := "".join(f"{lines[code]}\n" for code in sorted(lines.keys() - self._held.keys())):
            text = f"{_PREAMBLE}# CODE, JCODE, AVS, ARV\n{rows}"
            self._job.write(_GROUND_FILE, text.encode(), self._service.outcome)
        else:
            self._job.folder.remove(_GROUND_FILE)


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
