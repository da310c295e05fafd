"""Hand each hazard file to the reader that recognises it, and join what they find."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from georisk.core.language import Message, Phrase
from georisk.core.perils import Peril
from georisk.core.problems import Problems
from georisk.core.schema import TableSchema
from georisk.hazard import quakes, seismic
from georisk.hazard.curves import CURVES
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.read import RAIN_CREDIT, is_rain_file, read_rain
from georisk.hazard.rain.tables import RAIN_TABLES
from georisk.hazard.recurrence import EarthquakeSettings
from georisk.tables.files import SourceFile
from georisk.tables.source import as_list

HAZARD_TABLES: list[TableSchema] = list(
    {schema.name: schema for schema in (CURVES, *seismic.TABLES, *RAIN_TABLES)}.values()
)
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
    files: Sequence[SourceFile],
    cells: frozenset[str],
    settings: HazardSettings,
    problems: Problems,
    read_part: seismic.PartReader = seismic.READ_ANEW,
) -> dict[str, pd.DataFrame]:
    """Each of `HAZARD_TABLES` by name. National files are only scanned for `cells`."""
    seismic_files, rain_files = [], []
    for file in {(file.name, file.sheet): file for file in files}.values():
        with problems.collecting():
            if file.suffix in _DOCUMENTS and not file.named:
                continue
            if seismic.recognises(file):
                seismic_files.append(file)
            elif is_rain_file(file):
                rain_files.append(file)
            elif not quakes.tells_of_earthquake(file):  # which is for `georisk now`
                reason = Message(
                    "hazard-file-unknown",
                    "is no J-SHIS or JMA file, and no table of curves, scenarios or maxima",
                )
                if file.named:
                    problems.error(reason + Phrase("; check its header"), file.name)
                else:
                    problems.warn(reason + Phrase(", so it was not used"), file.name)
    parts = []
    with problems.collecting():
        parts.append(seismic.read_seismic(seismic_files, cells, settings, problems, read_part))
    if rain_files or settings.rain_stations:
        with problems.collecting():
            parts.append(read_rain(rain_files, settings, problems))
    held = [tables["curves"] for tables in parts if len(tables.get("curves", ()))]
    curves = pd.concat(held, ignore_index=True) if held else CURVES.empty()
    curves = curves.sort_values(["hazard_id", "measure"], kind="stable", ignore_index=True)
    curves = _with_rain_multiplied(curves, settings.rain_multiplier, problems)
    repeated = curves.duplicated(["hazard_id", "measure"])
    for curve in curves[repeated].itertuples():
        problems.error(
            Message(
                "curve-and-station",
                '"{hazard_id}" names both a curve and a station',
                hazard_id=curve.hazard_id,
            ),
            curve.source_file,
        )
    tables = {name: table for each in parts for name, table in each.items()}
    return (
        {schema.name: schema.empty() for schema in HAZARD_TABLES}
        | tables
        | {"curves": curves[~repeated]}
    )


def _with_rain_multiplied(
    curves: pd.DataFrame, multiplier: float, problems: Problems
) -> pd.DataFrame:
    """The user's own curves of rain. A station's has had its multiplier in the fit."""
    own = (
        curves["own"].astype(bool) & curves["measure"].isin(Peril.RAIN.measures) & (multiplier != 1)
    )
    for file in curves["source_file"][own].unique():
        problems.warn(
            Message(
                "own-rain-multiplied",
                "its rain is multiplied by hazard.rain_multiplier, {multiplier:g}, too",
                multiplier=multiplier,
            ),
            file,
        )
    if not own.any():
        return curves
    return curves.assign(levels=curves["levels"] * np.where(own, multiplier, 1.0))


def credits_for(measures: pd.Series) -> list[str]:
    """The data credits that go with curves of these measures."""
    is_rain = measures.isin(Peril.RAIN.measures)
    return [
        *(seismic.CREDITS if not is_rain.all() else ()),
        *([RAIN_CREDIT] if is_rain.any() else []),
    ]
