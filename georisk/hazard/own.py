"""The user's own hazard: curves of any measure, and lists of scenario earthquakes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.measures import UNITS
from georisk.core.problems import InputError, Problems
from georisk.core.rows import ORIGIN
from georisk.hazard.catalogue import OWN_SOURCE, TABLES, Catalogue, stacked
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


def read_own_curves(files: Sequence[SourceFile], problems: Problems) -> list[Curve]:
    """One curve for each place and measure: of 30 years if there, else of the shortest window."""
    rows = _read(files, CURVE_COLUMNS, problems)
    if rows.empty:
        return []
    levels, probabilities, years, names = (
        rows[name].to_numpy() for name in ("level", "probability", "years", "source_file")
    )
    curves = []
    for (hazard_id, measure), points in rows.groupby(["hazard_id", "measure"]).indices.items():
        with problems.collecting():
            file, *others = dict.fromkeys(names[points])
            if others:
                raise InputError.at(
                    Message(
                        "curve-in-two-files",
                        "curve {hazard_id} is in {file} too; keep one",
                        hazard_id=hazard_id,
                        file=file,
                    ),
                    others[0],
                )
            windows = set(years[points])
            window = _PREFERRED_YEARS if _PREFERRED_YEARS in windows else min(windows)
            used = points[years[points] == window]
            if len(windows) > 1:
                message = Message(
                    "curve-several-windows",
                    "curve {hazard_id} has several windows; only {window:g} years is used",
                    hazard_id=hazard_id,
                    window=window,
                )
                problems.warn(message, file, column="years")
            _check_unit(hazard_id, measure, levels[used].max(), file, problems)
            curves.append(
                curve_from_probabilities(
                    hazard_id, measure, levels[used], probabilities[used], window, file
                )
            )
    return curves


def read_scenario_rows(files: Sequence[SourceFile], problems: Problems) -> pd.DataFrame:
    """The lists, with `earthquake` numbering the distinct earthquakes."""
    rows = _read(files, SCENARIO_COLUMNS, problems)
    if rows.empty:
        return rows
    place, identity = ["hazard_id", "measure"], ["event", "annual_probability"]
    problems.warn_at(
        rows[rows.duplicated([*place, *identity, "level"])],
        "event",
        Message(
            "scenario-repeated",
            "repeats an earlier row, and counts as a second earthquake; delete it if it is not",
        ),
    )
    # A name may recur in one list, as "background M6.5" does.
    rows["recurrence"] = rows.groupby([*place, *identity]).cumcount()
    rows["earthquake"] = rows.groupby([*identity, "recurrence"]).ngroup()
    single = rows[~rows.duplicated([*place, "event"], keep=False)].drop_duplicates(identity)
    problems.warn_at(
        single[single.duplicated("event")].drop_duplicates("event"),
        "annual_probability",
        lambda row: Message(
            "scenario-probabilities-differ",
            '"{event}" has another probability at another place, so the portfolio takes them as '
            "separate earthquakes",
            event=row["event"],
        ),
    )
    for row in rows.sort_values("level").drop_duplicates("measure", keep="last").itertuples():
        _check_unit(row.hazard_id, row.measure, row.level, row.source_file, problems)
    return rows


def scenario_catalogue(rows: pd.DataFrame) -> Catalogue:
    earthquakes = rows
    if len(rows):
        earthquakes = rows.drop_duplicates("earthquake").sort_values("earthquake")
        rate = -np.log1p(-earthquakes["annual_probability"])
        earthquakes = earthquakes.assign(source=OWN_SOURCE, annual_rate=rate)
    return Catalogue(*map(stacked, TABLES, ([earthquakes], [], [rows], [])))


def scenario_curves(rows: pd.DataFrame, have_curves: set[str], problems: Problems) -> list[Curve]:
    """For places with a list but no curve: how often the listed earthquakes exceed each level."""
    if rows.empty:
        return []
    rows = rows[~rows["hazard_id"].isin(have_curves) & (rows["annual_probability"] > 0)]
    rows = rows.assign(rate=-np.log1p(-rows["annual_probability"]))
    curves = []
    for (hazard_id, measure), listed in rows.groupby(["hazard_id", "measure"]):
        steps = listed.groupby("level")["rate"].sum()
        levels, rates = steps.index.to_numpy(), steps.to_numpy()[::-1].cumsum()[::-1]
        levels = np.maximum.accumulate(np.outer(levels, [1 - _STEP, 1]).ravel())
        rates = np.repeat([*rates, rates[-1] * _STEP], 2)[1:-1]
        levels, first = np.unique(levels, return_index=True)
        file = listed["source_file"].iloc[0]
        curves.append(Curve(hazard_id, measure, levels, rates[first], 1.0, True, file))
        problems.warn(
            Message(
                "ranked-on-list",
                "places without a hazard curve are ranked on their listed earthquakes alone, at "
                "the levels as given; whatever the list leaves out is not counted",
            ),
            file,
        )
    return curves


def _read(
    files: Sequence[SourceFile], columns: Sequence[Column], problems: Problems
) -> pd.DataFrame:
    names = [*(column.name for column in columns), *ORIGIN]
    tables = problems.each(lambda file: read_rows(file, columns, problems)[names], files)
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _check_unit(
    hazard_id: str, measure: str, highest: float, file: str, problems: Problems
) -> None:
    if highest < _SUSPECT_LEVEL[measure]:
        message = Message(
            "curve-unit-doubtful",
            "{hazard_id} reaches only {highest:g}; are its levels in {unit}?",
            hazard_id=hazard_id,
            highest=highest,
            unit=UNITS[measure],
        )
        problems.warn(message, file, column="level")
