"""The plug: everything that the stages know about a kind of asset.

A row (see `georisk.core.rows`) holds the common and the kind's columns, typed and with defaults,
`source_file` and `source_row`, and the user's other columns as text, under names that start with
`CARRIED`. `georisk.tables.assumed` marks where a default stood in.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.core.chart import Chart
from georisk.core.language import Phrase, Text
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS
from georisk.core.schema import TableSchema, curves_array
from georisk.core.settings import Settings
from georisk.loss.fragility import Fragility, Ladders
from georisk.loss.given_pgv import GIVEN_PGV, HELD_LOG_SD, Shaking
from georisk.loss.integrate import SiteCurves
from georisk.tables.assumed import Assumption
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile, StudyFiles

# Columns that `prepare` may add, for the ranges.
OF_CLASS = "of_class"  # true where the curve is a mean over a class, and so holds its spread
MODEL_LOG_SD = "model_log_sd"  # a measured error of the row's model, beyond its kind's usual one
PLACE_LOG_SD = "place_log_sd"  # of the shaking, where the asset's position is only its town's
BY_ADDRESS = Assumption("lat, lon", Phrase("the point of its town"), "surroundings.addresses")

# Before a column's name: the most that a guess in it may well be. A rule for options tests that.
UP_TO = "up_to:"

CHOICE = "choice"  # the column of a variant's tables that says which alternative it tries


@dataclass(frozen=True)
class Context:
    """What `prepare` may use."""

    settings: Any  # the kind's own
    inputs: Mapping[str, list[SourceFile]]  # for each of the kind's `inputs`; empty if not given
    files: StudyFiles  # for paths in cells and settings
    problems: Problems
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # put here what is to be stored


@dataclass(frozen=True)
class Job:
    """What `fragility` may use besides its rows, which all have this measure and these states."""

    measure: str
    levels: Floats
    states: tuple[str, ...]
    samples: int
    seed: int
    settings: Any  # the kind's own
    with_pml: bool = True  # if not, a model may save time by leaving `pml_ratio` at zero
    with_scrambles: bool = True  # if not, a model may save time by giving only their mean


@dataclass(frozen=True)
class AssetResult:
    """One asset of a finished run, for its own tables and charts."""

    rows: pd.DataFrame  # as `prepare` left them; as it stands first, then its options
    job: Job
    level_at: Callable[[float], float]  # the level at the site for a return period in years
    table: Callable[[str], pd.DataFrame]  # this asset's rows of any table that has `asset_id`
    hazard: Callable[[str], SiteCurves]  # at its site, for an option
    settings: Mapping[str, Any]  # all of the run's, as in its manifest
    stored: Callable[[str], Iterable[pa.Table]]  # this asset's lines of a stored table, by file

    def reached(self, option: str) -> tuple[Floats, Floats]:
        """Return the levels, and the chance [state, level] of each state that meets `hazard`."""
        table = self.table("fragility")
        table = table[table["option"] == option]
        levels, curves = pd.unique(table["level"].to_numpy()), table["probability"].to_numpy()
        for loss in self.stored("loss"):
            options = loss["option"].to_pylist()
            if GIVEN_PGV in loss.column_names and option in options:
                curves = curves_array(loss[GIVEN_PGV], len(curves))[options.index(option)]
        return levels, curves.reshape(-1, len(levels))

    @property
    def held_log_sd(self) -> float:
        """Return the scatter of PGA that is in the asset's curves, and so not in its hazard."""
        held = (loss for loss in self.stored("loss") if HELD_LOG_SD in loss.column_names)
        return next((loss[HELD_LOG_SD][0].as_py() for loss in held), 0.0)

    def annual_mean(self, values: Floats) -> Floats:
        """Return the annual mean at the site of each curve in `values`, which is [curve, level]."""
        return np.asarray(self.hazard(AS_IS).mean(self.job.levels, values[None])[0])


@dataclass(frozen=True)
class View:
    """A table worked out when it is asked for, an asset at a time; `asset_id` is added to it."""

    schema: TableSchema
    compute: Callable[[AssetResult], pd.DataFrame]


@dataclass(frozen=True)
class KindView:
    """A table worked out on request, from all the kind's assets as they stand and its settings."""

    schema: TableSchema
    compute: Callable[[pd.DataFrame, Any], pd.DataFrame]


@dataclass(frozen=True)
class Current:
    """Conditions now, for the rows as they stand."""

    probability: Floats  # [row, state]; NaN where it cannot be told
    observed: pd.DataFrame  # a line per row: `observed_at`, `stale_at`, `status` and any more


@dataclass(frozen=True)
class Inspection:
    """An official call to inspect an asset, from a class of seismic intensity."""

    intensity: str
    column: str = ""  # with one, only where it has `at_least`
    at_least: float = 0.0


# The patrols of MLIT's road offices, by their notices. No rule for bridges as such was found.
ROAD_PATROL = (Inspection("4"),)


@dataclass(frozen=True)
class Alternative:
    """Other defensible values of a column, which test how firm the ranking is."""

    column: str
    choices: Sequence[str]
    # Gets the rows of `fragility` with the column changed, and the kind's settings. It returns them
    # with new values for whatever `prepare` worked out from that column.
    renewed: Callable[[pd.DataFrame, Any], pd.DataFrame] = lambda rows, settings: rows
    # Gets the job of an asset's own fragility, and returns how many samples the other choices get.
    samples: Callable[[Job], int] = lambda job: job.samples
    synonyms: Mapping[str, str] = field(default_factory=dict)  # values that equal one of `choices`


def variant_table_name(subject: str) -> str:
    """Return the name of the stored fragility under the other choices of a subject."""
    return f"fragility_by_{subject}"


@dataclass(frozen=True)
class Idle:
    """Columns and settings that have no effect on some rows. A user who gives one is warned."""

    where: Callable[[pd.DataFrame], pd.Series]  # picks those rows, as they were read
    because: str  # completes: has no effect ...
    columns: Sequence[str] = ()
    settings: Sequence[str] = ()  # idle only if `where` holds for every row
    under: Mapping[str, object] = field(default_factory=dict)  # and only with these settings

    @classmethod
    def whenever(
        cls, key: str, value: object, columns: Sequence[str] = (), settings: Sequence[str] = ()
    ) -> "Idle":
        """Return a rule for every row, while the kind's setting `key` has this value."""
        because = Phrase("while the setting {key} is {value}", key=key, value=json.dumps(value))
        return cls(_every_row, because, columns, settings, under={key: value})


def _every_row(rows: pd.DataFrame) -> pd.Series:
    return pd.Series(True, rows.index)


@dataclass(frozen=True)
class Extras:
    """What a kind may add. It is ranked, planned and reported without any of it."""

    # For reading a study.
    inputs: Mapping[str, str] = field(default_factory=dict)  # more [assets] keys, and their meaning
    input_columns: Mapping[str, Sequence[Column]] = field(default_factory=dict)  # for the manual
    # What a survey finds. Where the study's `defaults` give one of these, `evidence` is REGISTER.
    surveyed_columns: Sequence[str] = ()
    # For `from_boreholes`: cells of text, with `asset_id` and the origin, from the kind's `inputs`.
    assets_from_inputs: Callable[[Mapping[str, list[SourceFile]]], pd.DataFrame] | None = None
    list_words: str = ""  # a pattern of the words by which `georisk draft` knows a list of these
    lookalikes: str = ""  # and of the things that are listed alike, but which it has no model for
    layouts: Path | None = None  # the known layouts of its registers, as TOML
    least_columns: Sequence[str] = ()  # that a draft asks for, beside the required ones
    standard_options: Path | None = None  # the rules for options that a draft writes, as TOML
    idle: Sequence[Idle] = ()
    pgv_settings: Sequence[str] = ()  # they guess a PGV, and so serve only a hazard curve of PGA

    # For running it.
    shard_assets: int = 2048  # about the most that one task should hold
    alternatives: Mapping[str, Alternative] = field(default_factory=dict)  # by subject
    # The states that depend on PGV as well as PGA. Each gets rows as `fragility` does, their
    # curves by PGA, and the shaking. It returns the state's chance [row, scramble, level] in that.
    given_pgv: Mapping[str, Callable[[pd.DataFrame, Floats, Shaking, Job], Floats]] = field(
        default_factory=dict
    )
    # Gets rows (with `station`, as located), the table `recent_rain` and the kind's settings.
    # None from it means that there is no recent observation at all.
    current: (
        Callable[[pd.DataFrame, Mapping[str, pd.DataFrame], Any, Problems], Current | None] | None
    ) = None

    # Goes with `current`: the chance of failure [row, hour] through hourly rain that all rows get.
    through_rain: Callable[[pd.DataFrame, Floats, Any], Floats] | None = None
    inspections: Sequence[Inspection] = ()  # when the rules call for one after an earthquake

    # For showing its results.
    not_counted: Text | None = None  # what its losses leave out, as a sentence
    tables: Sequence[TableSchema] = ()  # from `prepare` and from `fragility`
    chart_tables: Sequence[TableSchema] = ()  # from `fragility`, for `charts` alone; not public
    views: Sequence[View] = ()
    kind_views: Sequence[KindView] = ()
    # For an asset's page. They must not sample: `AssetResult.stored` has what the run worked out.
    charts: Callable[[AssetResult], list[Chart]] | None = None
    state_labels: Mapping[str, Text] = field(default_factory=dict)


@dataclass(frozen=True)
class AssetKind:
    """What every kind must declare."""

    name: str  # its key under [assets], its section of study.toml, and `kind` in the results
    label: Text
    measure: str
    ladders: Ladders
    failure: tuple[str, ...]  # reaching any of these states is failure; at most one a ladder
    columns: Sequence[Column]
    # Whether the register must give `value_yen`; or `prepare` fills a blank one or says why it
    # cannot; or there is none, and ratios are of the worst outcome.
    value: Literal["required", "estimated", "none"]
    settings: type[Settings]
    # Checks rows, reporting with `context.problems.error_at`, and adds columns: scalars, text or
    # 1-D float arrays. It keeps the index, and need not drop rows with errors. Where the kind's
    # declarations vary by row it sets the columns `measure`, `states` (see `encode_ladders`),
    # `failure` (names joined by commas) or `tree` (TOML text, in place of the default tree).
    # It sets `evidence` to REGISTER where a class stands in for the asset's own properties, and
    # gives one `work_id` to assets whose fragility is worked out once for them all. It adds
    # `YEARS_STOOD` to all rows if its assets keep one strength and are known to have stood.
    prepare: Callable[[pd.DataFrame, Context], pd.DataFrame]
    # Gets `asset_id`, `option` and `fragility_columns`, and nothing else: they are its cache key.
    fragility: Callable[[pd.DataFrame, Job], Fragility]
    fragility_columns: Sequence[str]
    tree: Path | None  # the default; None if `prepare` gives it, or loss is `Fragility.loss_ratio`
    extras: Extras = field(default_factory=Extras)
