"""Choose what to ask J-SHIS for: maps first where much is lacking, and then the curves.

A *cell* is 250 m across and has a code of ten digits, a *mesh* 1 km and eight, and a *square* 80 km
and four. Curves are by mesh. Maps and ground are by cell, and are downloaded by square.
"""

from typing import NamedTuple

import pandas as pd

from georisk.acquire.job import API_FOLDER, BULK_FOLDER, Job
from georisk.acquire.jshis_api import Curves, Ground, fetched_cells
from georisk.acquire.jshis_bulk import Downloads, square_of
from georisk.acquire.service import Outcome, Service
from georisk.acquire.status import JSHIS
from georisk.core.language import Phrase
from georisk.core.mesh import is_mesh_code
from georisk.core.perils import Peril
from georisk.core.problems import some_names

_MOST_ONE_BY_ONE = 50  # requests, beyond which the downloads are quicker and kinder


class _Needs(NamedTuple):
    """The curves and ground cells that are present, and those that the assets still need."""

    known_curves: set[str]  # by `hazard_id`
    known_ground: pd.DataFrame
    meshes: pd.Series  # for each row that lacks a curve, its mesh
    places: pd.DataFrame  # that need an amplification, whether or not `known_ground` has it


def fetch_jshis(job: Job) -> Outcome:
    """Fetch the curves and the ground that the assets need and the study's other files lack."""
    rows = job.rows_exposed_to(Peril.EARTHQUAKE)
    with job.open_service(JSHIS, needed=len(rows) > 0) as service:
        if len(rows):
            _fetch(job, service, rows)
    return service.outcome


def _fetch(job: Job, service: Service, rows: pd.DataFrame) -> None:
    needs = _find_needs(rows, job.hazard_outside(API_FOLDER, BULK_FOLDER))
    curves = Curves(job, service, needs.known_curves)
    maps, grounds = _download_squares(job, service, needs, curves)
    if maps.stored_squares or grounds.stored_squares:
        remaining = _find_needs(rows, job.hazard_outside(API_FOLDER))
    else:
        remaining = needs

    # What a failed download would have brought waits for the next fetch.
    meshes = sorted(
        mesh for mesh in set(remaining.meshes) if square_of(mesh) not in maps.awaited_squares
    )
    places = needs.places[
        [square_of(cell) not in grounds.awaited_squares for cell in needs.places["mesh"]]
    ]
    progress_total = len(meshes) + len(places)
    _fetch_curves(job, service, curves, meshes, progress_total)
    ground = Ground(job, service, remaining.known_ground, grounds.stored_squares)
    ground.fetch(places, progress_total)

    # After new maps a run should come first: it gives a ranking, and the order of the curves.
    most_requests = 0 if maps.new_squares else job.settings.curves_at_once
    mapped_meshes = needs.meshes[~needs.meshes.isin(remaining.meshes)]
    _replace_maps_with_curves(job, service, curves, mapped_meshes, most_requests)


def _find_needs(rows: pd.DataFrame, hazard: dict[str, pd.DataFrame]) -> _Needs:
    curves = hazard["curves"][hazard["curves"]["measure"].isin(Peril.EARTHQUAKE.measures)]
    known_curves = set(curves["hazard_id"])

    # A row takes the curve that it names, or else its cell's from a map, or else its mesh's.
    cells = rows["mesh"]
    ids_by_position = cells.where(cells.isin(known_curves), cells.astype("str").str[:8])
    hazard_ids = rows["hazard_id"].astype("str").fillna(ids_by_position)
    missing_meshes = {
        hazard_id
        for hazard_id in set(hazard_ids.dropna()) - known_curves
        if len(hazard_id) == 8 and is_mesh_code(hazard_id)
    }

    on_bedrock = missing_meshes | set(curves["hazard_id"][curves["measure"] == "pgv_bedrock"])
    lacks_ground = rows["arv"].isna() & rows["avs30_m_s"].isna() & cells.notna()
    places = rows[hazard_ids.isin(on_bedrock) & lacks_ground][["mesh", "lat", "lon"]]
    return _Needs(
        known_curves=known_curves,
        known_ground=hazard["ground"],
        meshes=hazard_ids[hazard_ids.isin(missing_meshes)],
        places=places.drop_duplicates().sort_values("mesh"),
    )


def _download_squares(
    job: Job, service: Service, needs: _Needs, curves: Curves
) -> tuple[Downloads, Downloads]:
    """Download maps and ground if too much is lacking to ask one by one, and return those two."""
    maps = Downloads(job, service, "map")
    grounds = Downloads(job, service, "ground")
    users_squares = {
        square_of(hazard_id)
        for hazard_id in needs.known_curves
        if len(hazard_id) == 10 and is_mesh_code(hazard_id)
    }
    maps.remove(users_squares)

    # A map cannot stand for a curve that a row names.
    meshes_by_position = set(needs.meshes[job.rows["hazard_id"].isna()])
    squares_mapped = users_squares | maps.stored_squares
    lacking_meshes = [
        mesh
        for mesh in meshes_by_position
        if square_of(mesh) not in squares_mapped and not curves.has(mesh)
    ]
    known_cells = set(needs.known_ground["mesh"]) | fetched_cells(job).keys()
    lacking_cells = [
        cell
        for cell in set(needs.places["mesh"]) - known_cells
        if square_of(cell) not in grounds.stored_squares
    ]
    too_many = len(lacking_meshes) + len(lacking_cells) > _MOST_ONE_BY_ONE

    queue: list[tuple[Downloads, str]] = []
    for downloads, lacking_codes in ((maps, lacking_meshes), (grounds, lacking_cells)):
        squares = set(map(square_of, lacking_codes)) if too_many else set()
        if service.options.refresh:
            squares |= downloads.stored_squares
        queue += [(downloads, square) for square in sorted(squares)]
    for done, (downloads, square) in enumerate(queue, 1):
        downloads.fetch(square)
        job.show_progress(done, len(queue))
    return maps, grounds


def _fetch_curves(
    job: Job, service: Service, curves: Curves, meshes: list[str], progress_total: int
) -> None:
    """Fetch the curve of each mesh, and warn of the meshes for which J-SHIS has none."""
    absent_meshes = []
    for done, mesh in enumerate(meshes, 1):
        if not curves.fetch(mesh):
            absent_meshes.append(mesh)
        job.show_progress(done, progress_total)
    if absent_meshes:
        service.outcome.warnings.append(
            Phrase(
                "J-SHIS has no {edition} curve for mesh {meshes}; check the positions of the "
                "assets there, or give them a `hazard_id`",
                edition=job.settings.edition,
                meshes=some_names(absent_meshes),
            )
        )


def _replace_maps_with_curves(
    job: Job, service: Service, curves: Curves, mapped_meshes: pd.Series, most_requests: int
) -> None:
    """Fetch full curves for some of the meshes that stand on a map, the largest losses first."""
    if mapped_meshes.empty:
        return
    loss_by_mesh = job.annual_losses_yen().groupby(mapped_meshes).sum()
    meshes = loss_by_mesh.sort_values(ascending=False, kind="stable").index
    if service.options.refresh:
        for mesh in filter(curves.has, meshes):
            curves.fetch(mesh)

    outcome = service.outcome
    waiting = [mesh for mesh in meshes if not curves.has(mesh)]
    # Requests are counted, and not meshes, because a stored reply costs the service nothing.
    requests_before = outcome.requests + len(outcome.planned)
    while waiting:
        requests = outcome.requests + len(outcome.planned) - requests_before
        if requests >= most_requests:
            break
        curves.fetch(waiting.pop(0))
        job.show_progress(requests + 1, min(most_requests, requests + 1 + len(waiting)))
    if waiting:
        outcome.notes.append(
            Phrase(
                "{count:,} mesh(es) stand on J-SHIS's map for now. After a run, each fetch "
                "replaces up to {most:,} with full curves, the largest losses first.",
                count=len(waiting),
                most=job.settings.curves_at_once,
            )
        )
