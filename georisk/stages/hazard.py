"""The hazard stage: read the hazard files into curves, ground and earthquakes.

The files are read in parts, each stored under its own key, so a new file repeats only its part.
"""

from collections.abc import Sequence
from itertools import chain

from georisk.core.problems import Problems
from georisk.core.workers import in_local_threads
from georisk.hazard import seismic
from georisk.hazard.jshis.layouts import check_names
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.recurrence import EarthquakeSettings
from georisk.hazard.sources import RAIN, files_by_layout
from georisk.stages import hazard_parts
from georisk.stages.hazard_parts import FileGroup, Parts, refuse_changed
from georisk.stages.references import Assets
from georisk.stages.run import Run
from georisk.stages.steps import Step
from georisk.store.cache import Entry
from georisk.store.keys import make_key
from georisk.tables.files import InputFile, SourceFile

_STAGE = "hazard"


def read_hazard_files(run: Run, assets: Assets) -> Entry:
    """Store the tables of the hazard at and round the assets, and the problems of its files."""
    with run.stage(_STAGE):
        settings = run.settings.hazard
        cells = sorted(assets.with_faulty(["mesh"])["mesh"].dropna().unique().tolist())
        paths = [path for path in settings.files if path.strip()]  # an empty one is an error
        key = make_key(settings, cells, run.study.files.hashes_of(paths))
        if (hazard := _last_reading(run, key)) is not None:
            return hazard
        hazard = _read_in_parts(run, cells)
        hashes = {name: table.fingerprint for name, table in hazard.items()}
        part_indexes = [path for path in run.store.used if path.startswith(f"store/{_STAGE}/")]
        run.store.note(_STAGE, key, [hashes, sorted(part_indexes)])
        return hazard


def _last_reading(run: Run, key: str) -> Entry | None:
    """Return what these same files gave before, so that none is unpacked or opened again."""
    note = run.store.recall(_STAGE, key)
    if not isinstance(note, list):
        return None
    hashes, part_indexes = note
    hazard = run.store.entry(_STAGE, hashes)
    if not all(table.is_whole() for table in hazard.values()):
        return None
    run.store.used.update(part_indexes)  # so that pruning spares the parts
    return run.counted(_STAGE, hazard, reused=1)


def _read_in_parts(run: Run, cells: list[str]) -> Entry:
    """Sort the files into parts, read the parts that are not stored yet, and join them all."""
    settings, problems = run.settings.hazard, Problems()
    expanded = chain.from_iterable(problems.each(run.study.files.expand, settings.files))
    files = files_by_layout(expanded, problems)
    check_names(files, problems)
    when_hashed = _files_on_disk(run)
    # Archives have been unpacked, and other files told by their content. Curve files go by name.
    curve_names = {file.name for file in files["curve"]}
    refuse_changed(file for name, file in when_hashed.items() if name not in curve_names)

    def group(members: Sequence[SourceFile]) -> FileGroup:
        return FileGroup(members, when_hashed)

    # Each part is given its own settings alone, so that a change to another's leaves it stored.
    earthquake = EarthquakeSettings(
        **settings.model_dump(include={*EarthquakeSettings.model_fields})
    )
    rain = RainSettings(**settings.model_dump(include={*RainSettings.model_fields}))
    meshes = sorted({cell[:8] for cell in cells})
    batch_steps = [
        Step(hazard_parts.curve_batch_part, (group(batch), earthquake))
        for batch in seismic.curve_batches(files["curve"])
    ]
    parts = Parts(
        curve_batches=run.cached_steps(_STAGE, batch_steps, in_local_threads),
        own_curves=run.cached(
            _STAGE, hazard_parts.own_curves_part, group(files["own_curves"]), earthquake
        ),
        ground=run.cached(_STAGE, hazard_parts.ground_part, group(files["ground"]), meshes),
        rain=run.cached(_STAGE, hazard_parts.rain_part, group(files[RAIN]), rain),
    )
    others = {layout: group(files[layout]) for layout in sorted(files.keys() - {"curve", RAIN})}
    return run.cached(
        _STAGE,
        hazard_parts.join_parts,
        parts,
        others,
        cells,
        earthquake,
        settings.rain_multiplier,
        list(problems),
    )


def _files_on_disk(run: Run) -> dict[str, InputFile]:
    """Return by name the files behind `hazard.files`, as they were when they were hashed."""
    files = run.study.files
    requests = map(files.request_for, run.settings.hazard.files)
    return {file.name: file for request in requests for file in files.listed.get(request, ())}
