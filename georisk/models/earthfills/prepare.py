"""From rows of the register to `Pond`s, with every check that needs no analysis."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problem, Severity
from georisk.core.rows import AS_IS, ORIGIN, as_it_stands, is_in
from georisk.core.settings import validation_problems
from georisk.ground.soundings import read_soundings, sounding_n
from georisk.ground.waves import read_wave
from georisk.models import lives
from georisk.models.earthfills.checks import check_cells, check_drawing, check_water
from georisk.models.earthfills.geometry import TOUCHING_M, geometry_of
from georisk.models.earthfills.inputs import ANALYSIS, REPAIRS, SHAPE, SOIL, EarthfillSettings
from georisk.models.earthfills.made_up_wave import made_up_wave
from georisk.models.earthfills.repairs import with_berm, with_front_core
from georisk.models.earthfills.section import (
    Pond,
    Section,
    SectionError,
    Soil,
    Zone,
    register_section,
)
from georisk.models.earthfills.standard import DAM_M, LOWEST_M, STANDARD_POND, with_standard
from georisk.models.kind import OF_CLASS, Context
from georisk.models.values import with_values
from georisk.tables.assumed import BUILT_IN, Assumption, assume, assumed_in, unmarked
from georisk.tables.text import parse_toml

Row = dict[str, Any]
_SLIDING_TREE = Path(__file__).with_name("sliding_tree.toml")

# This keeps a worker under 1 GB.
MAX_READINGS = 500

_SECTION = [column.name for column in (*SHAPE, *SOIL, *REPAIRS, *ANALYSIS)]
_READ = [
    *_SECTION,
    "section_file",
    "wave_file",
    "wave_component",
    "screened",
    "asset_id",
    "option",
    *ORIGIN,
]


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    rows = with_standard(rows, context.settings.standard)
    context.problems.warn_at(
        rows[rows["screened"] & (rows["height_m"] >= DAM_M)],
        "height_m",
        Message(
            "pond-is-a-dam",
            "is {limit_m:g} m or more; the standard soil was fitted to ponds and may not suit a "
            "dam",
            limit_m=DAM_M,
        ),
    )
    reader = _Reader(context, set(rows["asset_id"]))
    records = rows.assign(height_m=rows["section_height_m"])[_READ].to_dict("records")
    standing = {row["asset_id"]: row for row in records if row["option"] == AS_IS}
    described: dict[tuple[str, str], tuple[str, str]] = {}
    for row in sorted(records, key=lambda row: row["option"] != AS_IS):
        name = row["asset_id"]
        # The options of a pond that is itself wrong would only repeat its error.
        if row["option"] == AS_IS or (name, AS_IS) in described:
            parts = []
            with reader.remarking(row):
                parts.append(reader.json(row, standing[name]))
            with reader.remarking(row):
                parts.append(reader.wave(row))
            if len(parts) == 2:
                described[name, row["option"]] = parts[0], parts[1]
    own = [described.get((row["asset_id"], row["option"]), ("", "")) for row in records]
    as_is = [described.get((row["asset_id"], AS_IS), ("", "")) for row in records]
    rows = rows.assign(
        pond_json=[pond for pond, _ in own],
        wave_json=[wave for _, wave in own],
        pond_as_is_json=[pond for pond, _ in as_is],
        wave_as_is_json=[wave for _, wave in as_is],
    )
    rows = lives.with_death_rate(rows, "people_downstream", lives.FLOOD)
    rows[OF_CLASS] = rows["screened"]
    shared = rows["pond_as_is_json"].where(rows["screened"])
    return _with_breach(_with_losses(rows.assign(work_id=shared), context), context)


def with_method(rows: pd.DataFrame, settings: EarthfillSettings) -> pd.DataFrame:
    """Ponds as they stand, described anew with the pseudo-static `method` of their rows."""

    @cache
    def described(pond_json: str, method: str) -> str:
        return json.dumps(json.loads(pond_json) | {"method": method})

    ponds = list(map(described, rows["pond_json"], rows["method"]))
    return rows.assign(pond_json=ponds, pond_as_is_json=ponds, wave_json="", wave_as_is_json="")


def _with_losses(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    settings = context.settings
    height_m = as_it_stands(rows, rows["height_m"])
    per_height = settings.standard.crest_length_per_height
    length = Assumption("crest_length_m", f"{per_height:g} × height", STANDARD_POND)
    unmeasured = rows["value_yen"].isna() & rows["crest_length_m"].isna() & height_m.notna()
    rows = assume(rows, unmeasured, length, per_height * height_m)
    items = pd.Series("embankment", rows.index)
    rows = with_values(rows, items, height_m * rows["crest_length_m"], "height × length", context)
    context.problems.error_at(
        rows[rows["value_yen"].isna() & (rows["pond_json"] != "")],
        "value_yen",
        Message("blank-value", "is blank; give it, or height_m"),
    )
    if (rate := settings.downstream_yen_per_m3) is not None:
        rule = Assumption(
            "downstream_loss_yen", f"{rate:,g} × storage", "earthfills.downstream_yen_per_m3"
        )
        by_storage = rows["downstream_loss_yen"].isna() & rows["storage_m3"].notna()
        rows = assume(rows, by_storage, rule, rate * rows["storage_m3"])
    wet = rows["water_level_m"] > 0
    unpriced = wet & rows["downstream_loss_yen"].isna() & (rows["option"] == AS_IS)
    if unpriced.any():
        by_size = Phrase("; storage_m3 counts only with earthfills.downstream_yen_per_m3")
        context.problems.warn_at(
            rows[unpriced].head(1),
            "downstream_loss_yen",
            Message(
                "downstream-loss-blank",
                "is blank for {count} of the ponds, so a breach costs only the embankment; give "
                "the loss downstream, or 0",
                count=unpriced.sum(),
            )
            + (by_size if rows["storage_m3"][unpriced].any() else ""),
        )
    nothing = Assumption("downstream_loss_yen", "0", BUILT_IN)
    return assume(rows, rows["downstream_loss_yen"].isna(), nothing, 0.0)


def _with_breach(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Under `sliding`, a breach is a state. `breach_share` is blank where sliding decides it."""
    wet = rows["water_level_m"] > 0
    rows = rows.assign(p_breach=rows["p_breach"].where(wet, 0.0), breach_share=np.nan)
    if context.settings.breach == "share":
        return rows
    blank = assumed_in(rows, "p_breach", BUILT_IN) | assumed_in(rows, "p_breach", STANDARD_POND)
    unread = blank & rows["event_tree"].isna()  # a tree of the user's own may read the default
    return unmarked(rows, unread, "p_breach").assign(
        breach_share=rows["p_breach"].mask(blank & wet),
        p_breach=rows["p_breach"].mask(unread),
        states="slip,breach",
        tree=_SLIDING_TREE.read_text(encoding="utf-8"),
    )


class _Reader:
    """Reads each file that rows name once."""

    def __init__(self, context: Context, ponds: set[str]) -> None:
        self.context, self.settings = context, context.settings
        self._section_in = cache(self._read_section)
        self.screened: dict[str, str] = {}
        self._wave_in = cache(self._read_wave)
        self.soundings: dict[str, pd.DataFrame] = {}
        read = partial(read_soundings, problems=context.problems)
        if tables := context.problems.each(read, context.inputs["soundings"]):
            table = pd.concat(tables, ignore_index=True)
            self.soundings = dict(iter(table.groupby("asset_id")))
            strays = table[~is_in(table["asset_id"], ponds)].drop_duplicates("asset_id")
            message = Message(
                "soundings-stray", "is no pond of the register, so its soundings are not used"
            )
            context.problems.warn_at(strays, "asset_id", message)

    def remark(self, row: Row, column: str | None, message: Message, severity: Severity) -> None:
        self.context.problems.extend([Problem.of_row(row, column, message, severity)])

    @contextmanager
    def remarking(self, row: Row) -> Iterator[None]:
        """An error in the block is this row's."""
        try:
            yield
        except SectionError as error:
            self.remark(row, error.column, error.message, "error")
        except InputError as error:
            self.context.problems.extend(
                replace(problem, asset_id=row["asset_id"], option=row["option"])
                for problem in error.problems
            )

    def wave(self, row: Row) -> str:
        if row["method"] != "dynamic":
            return ""
        name, component = (
            "" if pd.isna(row[c]) else row[c] for c in ("wave_file", "wave_component")
        )
        if not name and row["option"] == AS_IS:
            message = Message(
                "wave-made-up",
                "is blank, so a made-up wave is used; name the design wave for this site",
            )
            self.remark(row, "wave_file", message, "warning")
        return self._wave_in(name, component)

    def _read_wave(self, request: str, component: str) -> str:
        files, problems = self.context.files, self.context.problems
        wave = read_wave(files.file(request), problems, component) if request else made_up_wave()
        return json.dumps([wave.acceleration_gal.round(9).tolist(), wave.step_s])

    def json(self, row: Row, as_is: Row) -> str:
        """Screened ponds that are alike are described once."""
        if not row["screened"]:
            return self.pond(row, as_is).model_dump_json(exclude={"withstood_gal"})
        if row["asset_id"] in self.soundings:
            raise SectionError(
                Message("blank-cohesion", "is blank; a pond with soundings needs its own"),
                "cohesion_kpa",
            )
        key = repr([row["section_file"], *((row[name], as_is[name]) for name in _SECTION)])
        if key not in self.screened:
            self.screened[key] = self.pond(row, as_is).model_dump_json()
        return self.screened[key]

    def pond(self, row: Row, as_is: Row) -> Pond:
        bare = self._bare_section(row, as_is)
        section = self._repaired(bare, row)
        # An option may cut the crest down below today's water.
        level_m = min(as_is["water_level_m"], geometry_of(bare).top_m)
        surveyed = self._repaired(bare, as_is | {"water_level_m": level_m})
        if row is not as_is and section.piezometric_line and _seepage(row) != _seepage(as_is):
            raise SectionError(
                Message(
                    "option-piezometric-line",
                    "cannot move the piezometric_line that the section file draws; remove the "
                    "line, or give the option its own section file without these changes",
                ),
                "core_width_m" if row["core_width_m"] else "water_level_m",
            )
        analysis = {column.name: row[column.name] for column in ANALYSIS}
        before = bare if row is as_is else self._bare_section(as_is, as_is)
        redrawn = before.zones != bare.zones
        standing = self._repaired(before, as_is) if redrawn else None
        soundings = self._readings(row, standing or surveyed, bare)
        withstood_gal = self.settings.standard.withstood_gal if row["screened"] else None
        pond = Pond(
            section=section,
            surveyed=surveyed,
            standing=standing,
            soundings=soundings,
            withstood_gal=withstood_gal,
            **analysis,
        )
        check_cells(section, self.settings.for_pond(pond))
        return pond

    def _bare_section(self, row: Row, as_is: Row) -> Section:
        if pd.isna(row["section_file"]):
            for column in (*SHAPE, *SOIL[:2]):
                if pd.isna(row[column.name]):
                    message = Message(
                        "blank-section",
                        "is blank{meaning}; give it, or a section_file",
                        meaning=column.meaning,
                    )
                    raise SectionError(message, column.name)
            if row["height_m"] < LOWEST_M:
                message = Message(
                    "pond-too-low",
                    "{height_m:g} is too low to analyse (expected at least {lowest_m:g})",
                    height_m=row["height_m"],
                    lowest_m=LOWEST_M,
                )
                raise SectionError(message, "height_m")
            soil = {c.name: row[c.name] for c in SOIL if not pd.isna(row[c.name])}
            return register_section(Soil(**soil), **{c.name: row[c.name] for c in SHAPE})
        for column in (*SHAPE, *SOIL):
            if not np.array_equal(row[column.name], as_is[column.name], equal_nan=True):
                message = Message(
                    "option-beside-section",
                    "has no effect beside a section_file; give the option a file of its own",
                )
                raise SectionError(message, column.name)
        return self._section_in(row["section_file"])

    def _read_section(self, request: str) -> Section:
        file = self.context.files.file(request)
        try:
            section = Section.model_validate(parse_toml(file.read_bytes(), file.name))
            check_drawing(section)
        except ValidationError as error:
            keys = [*Section.model_fields, *Soil.model_fields, *Zone.model_fields]
            raise InputError(validation_problems(error, file.name, lambda _: keys)) from None
        except SectionError as error:
            raise InputError.at(error.message, file.name, column=error.column) from None
        return section

    def _repaired(self, section: Section, row: Row) -> Section:
        level_m, core_m, berm_width_m, berm_height_m = (row[column.name] for column in REPAIRS)
        if pd.isna(level_m):
            raise SectionError(
                Message("blank", "is blank{meaning}", meaning=REPAIRS[0].meaning), "water_level_m"
            )
        if core_m > 0:
            section = with_front_core(section, core_m, self.settings.core)
        if (berm_width_m > 0) != (berm_height_m > 0):
            missing = "berm_height_m" if berm_width_m > 0 else "berm_width_m"
            raise SectionError(
                Message("berm-incomplete", "a berm needs both a width and a height"), missing
            )
        if berm_width_m > 0:
            section = with_berm(section, berm_width_m, berm_height_m, self.settings.berm)
        section = section.model_copy(update={"water_level_m": level_m or None})
        check_water(section)
        return section

    def _readings(
        self, row: Row, sounded: Section, bare: Section
    ) -> tuple[tuple[float, float, float], ...]:
        table, shape = self.soundings.get(row["asset_id"]), geometry_of(sounded)
        wanted = any(soil.friction_deg is None for soil in (*shape.soils, *geometry_of(bare).soils))
        if row["option"] == AS_IS and wanted == (table is None):
            message = (
                Message(
                    "friction-from-trend",
                    "is blank and there are no soundings, so the default trend of N is used, "
                    "which was measured at another pond",
                )
                if wanted
                else Message(
                    "soundings-unused",
                    "is given, so the pond's soundings are not used; leave it blank to use them",
                )
            )
            self.remark(row, "friction_deg", message, "warning")
        if table is None or not wanted:
            return ()
        if len(table) > MAX_READINGS:
            raise SectionError(
                Message(
                    "soundings-too-many",
                    "has {count:,} sounding readings (the limit is {limit}); keep those nearest "
                    "this section",
                    count=len(table),
                    limit=MAX_READINGS,
                )
            )
        x, depth = table["x_m"].to_numpy(), table["depth_m"].to_numpy()
        outside = (x < shape.x[0]) | (x > shape.x[-1])
        span = Message(
            "sounding-outside",
            "is outside the section, which runs from x = {first_x:g} to {last_x:g}",
            first_x=shape.x[0],
            last_x=shape.x[-1],
        )
        self.context.problems.error_at(table[outside].drop_duplicates("x_m"), "x_m", span)
        deep = ~outside & (shape.ground_at(x) - depth < shape.base_m - TOUCHING_M)
        message = Message(
            "sounding-too-deep",
            "is below the section's firm base, so this and deeper readings are not used",
        )
        first_deep = table[deep].sort_values("depth_m").drop_duplicates("x_m")
        self.context.problems.warn_at(first_deep, "depth_m", message)
        n = sounding_n(table["load_kn"].to_numpy(), table["half_turns_per_m"].to_numpy())
        return tuple(sorted(map(tuple, np.column_stack([x, depth, n])[~outside & ~deep].tolist())))


def _seepage(row: Row) -> tuple[float, float]:
    return row["water_level_m"], row["core_width_m"]
