"""Hand each hazard file to the reader that recognises it, and join what they find."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Annotated

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BeforeValidator, Field

from georisk.core.language import Message, Phrase
from georisk.core.perils import Peril
from georisk.core.problems import InputError, Problems
from georisk.core.schema import TableSchema
from georisk.hazard import quakes, seismic
from georisk.hazard.curves import CURVES, concat_curves, number_lists
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.read import RAIN_CREDIT, is_rain_file, read_rain
from georisk.hazard.rain.tables import RAIN_TABLES
from georisk.hazard.recurrence import EarthquakeSettings
from georisk.tables.files import SourceFile
from georisk.tables.source import as_list

HAZARD_TABLES: list[TableSchema] = [*seismic.TABLES, *RAIN_TABLES]
RAIN = "rain"  # stands beside the seismic layouts, for every file of rain
# What comes along in downloads, and is plainly not data.
_DOCUMENTS = (
    ".md",
    ".pdf",
    ".png",
    ".jpg",
    ".doc",
    ".docx",
    ".shp",
    ".shx",
    ".dbf",
    ".prj",
    ".kml",
)


class HazardSettings(RainSettings, EarthquakeSettings):
    files: Annotated[list[str], BeforeValidator(as_list)] = Field(
        [], description="files, folders or archives; each is recognised by content"
    )


def read_hazard(
    files: Sequence[SourceFile], cells: frozenset[str], settings: HazardSettings, problems: Problems
) -> dict[str, pd.DataFrame]:
    """Return each of `HAZARD_TABLES` by name, read at once and with nothing stored.

    National files are only scanned for `cells`, the 250 m meshes of the assets.
    """
    by_layout = files_by_layout(files, problems)
    rain_files = by_layout.pop(RAIN, [])
    seismic_files = list(chain.from_iterable(by_layout.values()))
    parts = []
    with problems.collecting():
        parts.append(seismic.read_seismic(seismic_files, cells, settings, problems))
    if rain_files or settings.rain_stations:
        with problems.collecting():
            parts.append(read_rain(rain_files, settings, problems))
    part_curves = [CURVES.conform(part["curves"]) for part in parts]
    frames = {schema.name: schema.empty() for schema in HAZARD_TABLES}
    for part in parts:
        frames |= part
    frames["curves"] = join_curves(part_curves, settings.rain_multiplier, problems).to_pandas()
    return frames


def files_by_layout(files: Iterable[SourceFile], problems: Problems) -> dict[str, list[SourceFile]]:
    """Group files by their seismic layout, or under `RAIN`, and report those that are neither."""
    by_layout = defaultdict(list)
    for file in {(file.name, file.sheet): file for file in files}.values():
        if not file.named and file.name.lower().endswith(_DOCUMENTS):
            continue
        try:
            if layout := seismic.seismic_layout(file):
                by_layout[layout].append(file)
            elif is_rain_file(file):
                by_layout[RAIN].append(file)
            elif not quakes.tells_of_earthquake(file):  # which is for `georisk now`
                _report_unknown(file, problems)
        except InputError as error:
            problems.extend(error.problems)
    return by_layout


def _report_unknown(file: SourceFile, problems: Problems) -> None:
    reason = Message(
        "hazard-file-unknown",
        "is no J-SHIS or JMA file, and no table of curves, scenarios or maxima",
    )
    if file.named:
        problems.error(reason + Phrase("; check its header"), file.name)
    else:
        problems.warn(reason + Phrase(", so it was not used"), file.name)


def join_curves(tables: Iterable[pa.Table], rain_multiplier: float, problems: Problems) -> pa.Table:
    """Return the seismic curves and then the stations' as one table, sorted by name and measure."""
    curves = concat_curves(tables).sort_by([("hazard_id", "ascending"), ("measure", "ascending")])
    curves = _with_own_rain_multiplied(curves, rain_multiplier, problems)
    names = curves.select(["hazard_id", "measure", "source_file"]).to_pandas()
    is_repeat = names.duplicated(["hazard_id", "measure"])
    for curve in names[is_repeat].itertuples():
        message = Message(
            "curve-and-station",
            '"{hazard_id}" names both a curve and a station',
            hazard_id=curve.hazard_id,
        )
        problems.error(message, curve.source_file)
    return curves.filter(~is_repeat.to_numpy()) if is_repeat.any() else curves


def _with_own_rain_multiplied(curves: pa.Table, multiplier: float, problems: Problems) -> pa.Table:
    """Multiply the levels of the user's curves of rain. A station's were multiplied in its fit."""
    if multiplier == 1:
        return curves
    is_rain = pc.is_in(curves["measure"], pa.array(Peril.RAIN.measures))
    is_own_rain = pc.and_(curves["own"], is_rain)
    for file_name in curves["source_file"].filter(is_own_rain).unique().to_pylist():
        message = Message(
            "own-rain-multiplied",
            "its rain is multiplied by hazard.rain_multiplier, {multiplier:g}, too",
            multiplier=multiplier,
        )
        problems.warn(message, file_name)
    lengths = pc.list_value_length(curves["levels"]).to_numpy()
    factors = np.repeat(np.where(is_own_rain.to_numpy(), multiplier, 1.0), lengths)
    levels = number_lists(pc.list_flatten(curves["levels"]).to_numpy() * factors, lengths)
    return curves.set_column(curves.column_names.index("levels"), "levels", levels)


def credits_for(measures: pd.Series) -> list[str]:
    """Return the data credits that go with curves of these measures."""
    is_rain = measures.isin(Peril.RAIN.measures)
    seismic_credits = () if is_rain.all() else seismic.CREDITS
    rain_credits = [RAIN_CREDIT] if is_rain.any() else []
    return [*seismic_credits, *rain_credits]
