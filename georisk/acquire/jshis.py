"""Choose what to ask J-SHIS for: maps first where much is lacking, and then the curves."""

from typing import NamedTuple

import pandas as pd

from georisk.acquire.job import API_FOLDER, BULK_FOLDER, Job
from georisk.acquire.jshis_api import Curves, Ground, fetched_cells
from georisk.acquire.jshis_bulk import Downloads
from georisk.acquire.service import Outcome, Service
from georisk.acquire.status import JSHIS
from georisk.core.language import Phrase
from georisk.core.mesh import is_mesh_code
from georisk.core.perils import Peril
from georisk.core.problems import some_names

_MOST_ONE_BY_ONE = 50  # requests, beyond which the downloads are quicker and kinder


class _Lack(NamedTuple):
    """What some hazard data leaves the assets without."""

    held: set[str]  # the curves that it has
    meshes: pd.Series  # by row, the 1 km mesh whose curve is needed
    places: pd.DataFrame  # that need an amplification, whether or not it has one
    ground: pd.DataFrame  # that it has

    @classmethod
    def of(cls, rows: pd.DataFrame, hazard: dict[str, pd.DataFrame]) -> "_Lack":
        curves = hazard["curves"][hazard["curves"]["measure"].isin(Peril.EARTHQUAKE.measures)]
        held = set(curves["hazard_id"])
        # A map gives curves to 250 m cells, and those need none for their 1 km mesh.
        names = rows["mesh"].where(rows["mesh"].isin(held), rows["mesh"].astype("str").str[:8])
        names = rows["hazard_id"].astype("str").fillna(names)
        meshes = {n for n in set(names.dropna()) - held if len(n) == 8 and is_mesh_code(n)}
        bedrock = meshes | set(curves["hazard_id"][curves["measure"] == "pgv_bedrock"])
        bare = rows["arv"].isna() & rows["avs30_m_s"].isna() & rows["mesh"].notna()
        places = rows[names.isin(bedrock) & bare][["mesh", "lat", "lon"]].drop_duplicates()
        return cls(held, names[names.isin(meshes)], places.sort_values("mesh"), hazard["ground"])


def fetch_jshis(job: Job) -> Outcome:
    """Whatever the assets need and the study's other hazard files lack."""
    rows = job.rows[job.rows["measure"].isin(Peril.EARTHQUAKE.measures)]
    with job.asking(JSHIS, needed=len(rows) > 0) as service:
        if len(rows):
            _fetch(job, service, rows)
    return service.outcome


def _fetch(job: Job, service: Service, rows: pd.DataFrame) -> None:
    lack = rest = _Lack.of(rows, job.hazard(API_FOLDER, BULK_FOLDER))
    curves = Curves(job, service, lack.held)
    maps, grounds = _download(job, service, lack, curves)
    if maps.held or grounds.held:
        rest = _Lack.of(rows, job.hazard(API_FOLDER))
    meshes = sorted(mesh for mesh in set(rest.meshes) if mesh[:4] not in maps.awaited)
    places = lack.places[[cell[:4] not in grounds.awaited for cell in lack.places["mesh"]]]
    total, absent = len(meshes) + len(places), []
    for done, mesh in enumerate(meshes, 1):
        absent += [] if curves.fetch(mesh) else [mesh]
        job.advanced(done, total)
    if absent:
        service.outcome.warnings.append(
            Phrase(
                "J-SHIS has no {edition} curve for mesh {meshes}; check the positions of the "
                "assets there, or give them a `hazard_id`",
                edition=job.settings.edition,
                meshes=some_names(absent),
            )
        )
    Ground(job, service, rest.ground, grounds.held).fetch(places, total)
    # After new maps a run should come first: it gives a ranking, and the order of the curves.
    mapped = lack.meshes[~lack.meshes.isin(rest.meshes)]
    _replace_maps(job, service, curves, mapped, 0 if maps.new else job.settings.curves_at_once)


def _download(job: Job, service: Service, lack: _Lack, curves: Curves) -> list[Downloads]:
    maps, grounds = Downloads(job, service, "map"), Downloads(job, service, "ground")
    mapped_by_user = {name[:4] for name in lack.held if len(name) == 10 and is_mesh_code(name)}
    maps.remove(mapped_by_user)
    by_position = lack.meshes[job.rows["hazard_id"].isna()]  # a map cannot stand for a named curve
    meshes = {m for m in set(by_position) if m[:4] not in mapped_by_user and not curves.has(m)}
    cells = set(lack.places["mesh"]) - set(lack.ground["mesh"]) - fetched_cells(job).keys()
    lacking = [
        (downloads, [code[:4] for code in codes if code[:4] not in downloads.held])
        for downloads, codes in ((maps, meshes), (grounds, cells))
    ]
    many = sum(len(squares) for _, squares in lacking) > _MOST_ONE_BY_ONE
    wanted = [
        (downloads, square)
        for downloads, squares in lacking
        for square in sorted({*squares * many, *(downloads.held if service.manner.refresh else ())})
    ]
    for done, (downloads, square) in enumerate(wanted, 1):
        downloads.fetch(square)
        job.advanced(done, len(wanted))
    return [maps, grounds]


def _replace_maps(job: Job, service: Service, curves: Curves, mapped: pd.Series, most: int) -> None:
    """The meshes with the largest losses go first."""
    if mapped.empty:
        return
    by_loss = job.losses_yen().groupby(mapped).sum().sort_values(ascending=False, kind="stable")
    if service.manner.refresh:
        for mesh in filter(curves.has, by_loss.index):
            curves.fetch(mesh)
    outcome, waiting = service.outcome, [mesh for mesh in by_loss.index if not curves.has(mesh)]
    before = outcome.requests + len(outcome.planned)
    while waiting and (made := outcome.requests + len(outcome.planned) - before) < most:
        curves.fetch(waiting.pop(0))
        job.advanced(made + 1, min(most, made + 1 + len(waiting)))
    if waiting:
        outcome.notes.append(
            Phrase(
                "{count:,} mesh(es) stand on J-SHIS's map for now. After a run, each fetch "
                "replaces up to {most:,} with full curves, the largest losses first.",
                count=len(waiting),
                most=job.settings.curves_at_once,
            )
        )
