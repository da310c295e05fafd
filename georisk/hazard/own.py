"""The user's own hazard: curves of any measure, and lists of scenario earthquakes."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.measures import UNITS
from georisk.core.problems import InputError, Problems
from georisk.core.rows import ORIGIN
from georisk.hazard.catalogue import OWN_SOURCE, Catalogue, catalogue_of
from georisk.hazard.curves import Curve, curve_from_probabilities
from georisk.tables.files import SourceFile
from georisk.tables.table import Column, read_rows

_HAZARD_ID = Column(
    "hazard_id",
    "the place: a name that assets give in their own `hazard_id`, or a mesh code",
    "text",
    required=True,
    aliases=("ハザードID", "地点"),
)
_SEISMIC = ("pgv_bedrock", "pgv", "pga")
_LEVEL_DOC = "PGV in cm/s, PGA in Gal"

CURVE_COLUMNS = (
    _HAZARD_ID,
    Column("measure", "what `level` is", "text", True, choices=tuple(UNITS), aliases=("指標",)),
    Column("level", f"{_LEVEL_DOC}, rain in mm", required=True, at_least=0, aliases=("強さ",)),
    Column("probability", "of exceeding it in `years`", "probability", True, aliases=("超過確率",)),
    Column("years", "window of the probability", required=True, above=0, aliases=("期間",)),
)
SCENARIO_COLUMNS = (
    _HAZARD_ID,
    Column(
        "event",
        "name of the earthquake; the same at several places, it shakes them together",
        "text",
        required=True,
        aliases=("震源名", "地震"),
    ),
    Column("magnitude", "shown, not used", above=0, at_most=10, aliases=("マグニチュード",)),
    Column(
        "annual_probability",
        "of the earthquake occurring",
        "probability",
        required=True,
        below=1,
        aliases=("年発生確率",),
    ),
    Column("measure", "what `level` is", "text", True, choices=_SEISMIC, aliases=("指標",)),
    Column("level", f"median shaking: {_LEVEL_DOC}", required=True, above=0, aliases=("強さ",)),
)

_PREFERRED_YEARS = 30
# The risk curve of a list is a staircase; a curve needs its levels apart.
_STEP = 1e-6
# Shaking below this everywhere is in g or m/s, not Gal or cm/s.
_SUSPECT_LEVEL = {"pga": 20.0, "pgv": 5.0, "pgv_bedrock": 5.0, "rain_daily": 5.0}


def read_curves(files: Sequence[SourceFile], problems: Problems) -> list[Curve]:
    """Return a curve for each place and measure: of 30 years, or else of the shortest window."""
    rows = _read_tables(files, CURVE_COLUMNS, problems)
    if rows.empty:
        return []
    levels = rows["level"].to_numpy()
    probabilities = rows["probability"].to_numpy()
    years = rows["years"].to_numpy()
    file_names = rows["source_file"].to_numpy()
    curves = []
    for (hazard_id, measure), points in rows.groupby(["hazard_id", "measure"]).indices.items():
        with problems.collecting():
            file_name = _only_file(hazard_id, file_names[points])
            window = _choose_window(hazard_id, years[points], file_name, problems)
            used = points[years[points] == window]
            _check_unit(hazard_id, measure, levels[used].max(), file_name, problems)
            curve = curve_from_probabilities(
                hazard_id, measure, levels[used], probabilities[used], window, file_name
            )
            curves.append(curve._replace(own=True))
    return curves


def _only_file(hazard_id: str, file_names: Iterable[str]) -> str:
    """Return the file that holds a curve's points, or raise `InputError` if there are several."""
    first, *others = dict.fromkeys(file_names)
    if others:
        message = Message(
            "curve-in-two-files",
            "curve {hazard_id} is in {file} too; keep one",
            hazard_id=hazard_id,
            file=first,
        )
        raise InputError.at(message, others[0])
    return first


def _choose_window(hazard_id: str, years: Floats, file_name: str, problems: Problems) -> float:
    windows = set(years)
    window: float = _PREFERRED_YEARS if _PREFERRED_YEARS in windows else min(windows)
    if len(windows) > 1:
        message = Message(
            "curve-several-windows",
            "curve {hazard_id} has several windows; only {window:g} years is used",
            hazard_id=hazard_id,
            window=window,
        )
        problems.warn(message, file_name, column="years")
    return window


def read_scenario_rows(files: Sequence[SourceFile], problems: Problems) -> pd.DataFrame:
    """Return the rows of the lists, with `earthquake` numbering the distinct earthquakes."""
    rows = _read_tables(files, SCENARIO_COLUMNS, problems)
    if rows.empty:
        return rows
    place = ["hazard_id", "measure"]
    identity = ["event", "annual_probability"]
    problems.warn_at(
        rows[rows.duplicated([*place, *identity, "level"])],
        "event",
        Message(
            "scenario-repeated",
            "repeats an earlier row, and counts as a second earthquake; delete it if it is not",
        ),
    )
    # A name may stand several times in one list, as "background M6.5" does.
    rows["repeat"] = rows.groupby([*place, *identity]).cumcount()
    rows["earthquake"] = rows.groupby([*identity, "repeat"]).ngroup()
    named_once = rows[~rows.duplicated([*place, "event"], keep=False)].drop_duplicates(identity)
    problems.warn_at(
        named_once[named_once.duplicated("event")].drop_duplicates("event"),
        "annual_probability",
        lambda row: Message(
            "scenario-probabilities-differ",
            '"{event}" has another probability at another place, so the portfolio takes them as '
            "separate earthquakes",
            event=row["event"],
        ),
    )
    strongest = rows.sort_values("level").drop_duplicates("measure", keep="last")
    for row in strongest.itertuples():
        _check_unit(row.hazard_id, row.measure, row.level, row.source_file, problems)
    return rows


def scenario_catalogue(rows: pd.DataFrame) -> Catalogue:
    """Return the earthquakes of `read_scenario_rows`, with the levels that the lists give."""
    if rows.empty:
        return catalogue_of()
    earthquakes = rows.drop_duplicates("earthquake").sort_values("earthquake")
    annual_rate = -np.log1p(-earthquakes["annual_probability"])
    earthquakes = earthquakes.assign(source=OWN_SOURCE, annual_rate=annual_rate)
    return catalogue_of(earthquakes=[earthquakes], event_levels=[rows])


def scenario_curves(
    rows: pd.DataFrame, places_with_curve: set[str], problems: Problems
) -> list[Curve]:
    """Return, for each place with only a list, how often its earthquakes exceed each level."""
    rows = rows[~rows["hazard_id"].isin(places_with_curve) & (rows["annual_probability"] > 0)]
    rows = rows.assign(annual_rate=-np.log1p(-rows["annual_probability"]))
    curves = []
    for (hazard_id, measure), earthquakes in rows.groupby(["hazard_id", "measure"]):
        levels, rates = _staircase(earthquakes.groupby("level")["annual_rate"].sum())
        file_name = earthquakes["source_file"].iloc[0]
        curves.append(
            Curve(hazard_id, measure, levels, rates, 1.0, complete=True, source_file=file_name)
        )
        message = Message(
            "ranked-on-list",
            "places without a hazard curve are ranked on their listed earthquakes alone, at "
            "the levels as given; whatever the list leaves out is not counted",
        )
        problems.warn(message, file_name)
    return curves


def _staircase(rate_by_level: pd.Series) -> tuple[Floats, Floats]:
    """Return the levels and rates of exceedance of a curve that steps down at each given level."""
    step_rates = rate_by_level.to_numpy()[::-1].cumsum()[::-1]
    # Each step has two corners: one just below its level, and one at it with the next step's rate.
    corners = np.outer(rate_by_level.index.to_numpy(), [1 - _STEP, 1]).ravel()
    corner_rates = np.repeat([*step_rates, step_rates[-1] * _STEP], 2)[1:-1]
    levels, first = np.unique(np.maximum.accumulate(corners), return_index=True)
    return levels, corner_rates[first]


def _read_tables(
    files: Sequence[SourceFile], columns: Sequence[Column], problems: Problems
) -> pd.DataFrame:
    names = [*(column.name for column in columns), *ORIGIN]
    tables = problems.each(lambda file: read_rows(file, columns, problems)[names], files)
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _check_unit(
    hazard_id: str, measure: str, highest_level: float, file_name: str, problems: Problems
) -> None:
    if highest_level < _SUSPECT_LEVEL[measure]:
        message = Message(
            "curve-unit-doubtful",
            "{hazard_id} reaches only {highest:g}; are its levels in {unit}?",
            hazard_id=hazard_id,
            highest=highest_level,
            unit=UNITS[measure],
        )
        problems.warn(message, file_name, column="level")
