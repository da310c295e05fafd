"""Describe each row of the register as a `Pond` and a wave, in JSON, or say why it cannot be."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from georisk.core.arrays import Flags, Indices
from georisk.core.language import Message
from georisk.core.problems import InputError, Problem, Severity
from georisk.core.rows import AS_IS, ORIGIN, as_it_stands, is_in
from georisk.core.settings import validation_problems
from georisk.ground.soundings import read_soundings, sounding_n
from georisk.ground.waves import read_wave
from georisk.models.earthfills.checks import check_cells, check_drawing, check_water
from georisk.models.earthfills.geometry import TOUCHING_M, geometry_of
from georisk.models.earthfills.inputs import ANALYSIS, REPAIRS, SHAPE, SOIL, EarthfillSettings
from georisk.models.earthfills.made_up_wave import made_up_wave
from georisk.models.earthfills.repairs import upstream_soil, with_berm, with_front_core
from georisk.models.earthfills.section import (
    Pond,
    Section,
    SectionError,
    Soil,
    Zone,
    register_section,
)
from georisk.models.earthfills.standard import LOWEST_M
from georisk.models.kind import Context
from georisk.tables.text import parse_toml

Row = dict[str, Any]

# This keeps a worker under 1 GB.
MAX_READINGS = 500

_POND_COLUMNS = [column.name for column in (*SHAPE, *SOIL, *REPAIRS, *ANALYSIS)]
_DESCRIBING_COLUMNS = [*_POND_COLUMNS, "section_file", "wave_file", "wave_component", "screened"]


def describe(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the JSON of each row's pond and wave, and of the same as the pond stands.

    They are blank for a row that has an error.
    """
    reader = _Reader(context, rows["asset_id"])
    rows = rows.assign(height_m=rows["section_height_m"])
    rows = rows[[*_DESCRIBING_COLUMNS, "asset_id", "option", *ORIGIN]]
    is_as_is = (rows["option"] == AS_IS).to_numpy()
    positions = np.arange(len(rows))
    standing = as_it_stands(rows, pd.Series(positions, rows.index)).fillna(-1).to_numpy(np.intp)
    first_alike = _first_alike(rows, standing, reader.soundings.keys())
    # One more place than rows, which stays blank, stands for a missing row as it stands.
    descriptions = np.full((len(rows) + 1, 2), "", dtype=object)
    has_remark = np.zeros(len(rows), dtype=bool)

    def read(chosen: Flags) -> None:
        records = rows[chosen].to_dict("records")
        standing_records = rows.iloc[standing[chosen]].to_dict("records")
        for position, row, as_is in zip(positions[chosen], records, standing_records, strict=True):
            remarks_before = reader.remark_count
            descriptions[position] = reader.describe(row, row if is_as_is[position] else as_is)
            has_remark[position] = reader.remark_count > remarks_before

    def read_once_for_all_alike(chosen: Flags) -> None:
        is_first = first_alike == positions
        read(chosen & is_first)
        descriptions[:-1][chosen] = descriptions[first_alike[chosen]]
        read(chosen & ~is_first & has_remark[first_alike])  # each row gets its own remark

    read_once_for_all_alike(is_as_is)
    # The options of a pond that is itself wrong would only repeat its error.
    read_once_for_all_alike(~is_as_is & (descriptions[standing, 0] != ""))
    columns = {
        "pond_json": descriptions[:-1, 0],
        "wave_json": descriptions[:-1, 1],
        "pond_as_is_json": descriptions[standing, 0],
        "wave_as_is_json": descriptions[standing, 1],
    }
    return pd.DataFrame(columns, rows.index, dtype="str")


def _first_alike(rows: pd.DataFrame, standing: Indices, sounded_ids: Collection[str]) -> Indices:
    """Return for each row the position of the first row that has the same description."""
    cells = rows.groupby(_DESCRIBING_COLUMNS, dropna=False, sort=False).ngroup().to_numpy()
    is_apart = is_in(rows["asset_id"], sounded_ids).to_numpy() | (standing < 0)
    keys = {
        "cells": cells,
        "standing_cells": cells[standing],
        "is_as_is": (rows["option"] == AS_IS).to_numpy(),
        "apart": np.where(is_apart, np.arange(len(rows)), -1),
    }
    positions = pd.DataFrame(keys).assign(position=np.arange(len(rows)))
    return np.asarray(positions.groupby(list(keys))["position"].transform("first"))


class _Reader:
    """This describes one row at a time, and reads each file that rows name only once."""

    def __init__(self, context: Context, asset_ids: pd.Series) -> None:
        self.context = context
        self.settings: EarthfillSettings = context.settings
        self.remark_count = 0
        self._section_in = cache(self._read_section)
        self._wave_in = cache(self._read_wave)
        self.soundings: dict[str, pd.DataFrame] = {}
        read = partial(read_soundings, problems=context.problems)
        if tables := context.problems.each(read, context.inputs["soundings"]):
            table = pd.concat(tables, ignore_index=True)
            self.soundings = dict(iter(table.groupby("asset_id")))
            strays = table[~is_in(table["asset_id"], asset_ids)].drop_duplicates("asset_id")
            message = Message(
                "soundings-stray", "is no pond of the register, so its soundings are not used"
            )
            context.problems.warn_at(strays, "asset_id", message)

    def describe(self, row: Row, as_is: Row) -> tuple[str, str]:
        """Return the JSON of a row's pond and wave, or blanks if either has an error."""
        pond_json = wave_json = None
        with self._errors_of(row):
            pond_json = self._pond_json(row, as_is)
        with self._errors_of(row):
            wave_json = self._wave_json(row)
        if pond_json is None or wave_json is None:
            return "", ""
        return pond_json, wave_json

    def _remark(self, row: Row, column: str | None, message: Message, severity: Severity) -> None:
        self.remark_count += 1
        self.context.problems.extend([Problem.of_row(row, column, message, severity)])

    @contextmanager
    def _errors_of(self, row: Row) -> Iterator[None]:
        """Report any error in the block as this row's, and go on."""
        try:
            yield
        except SectionError as error:
            self._remark(row, error.column, error.message, "error")
        except InputError as error:
            self.remark_count += 1
            self.context.problems.extend(
                replace(problem, asset_id=row["asset_id"], option=row["option"])
                for problem in error.problems
            )

    def _wave_json(self, row: Row) -> str:
        if row["method"] != "dynamic":
            return ""
        name = "" if pd.isna(row["wave_file"]) else row["wave_file"]
        component = "" if pd.isna(row["wave_component"]) else row["wave_component"]
        if not name and row["option"] == AS_IS:
            message = Message(
                "wave-made-up",
                "is blank, so a made-up wave is used; name the design wave for this site",
            )
            self._remark(row, "wave_file", message, "warning")
        return self._wave_in(name, component)

    def _read_wave(self, request: str, component: str) -> str:
        files, problems = self.context.files, self.context.problems
        wave = read_wave(files.file(request), problems, component) if request else made_up_wave()
        return json.dumps([wave.acceleration_gal.round(9).tolist(), wave.step_s])

    def _pond_json(self, row: Row, as_is: Row) -> str:
        if not row["screened"]:
            return self._pond(row, as_is).model_dump_json(exclude={"withstood_gal"})
        if row["asset_id"] in self.soundings:
            raise SectionError(
                Message("blank-cohesion", "is blank; a pond with soundings needs its own"),
                "cohesion_kpa",
            )
        return self._pond(row, as_is).model_dump_json()

    def _pond(self, row: Row, as_is: Row) -> Pond:
        bare = self._bare_section(row, as_is)
        section = self._repaired(bare, row)
        # An option may cut the crest down below today's water.
        level_m = min(as_is["water_level_m"], geometry_of(bare).top_m)
        surveyed = self._repaired(bare, as_is | {"water_level_m": level_m})
        if (
            row is not as_is
            and section.piezometric_line
            and _water_and_core(row) != _water_and_core(as_is)
        ):
            raise SectionError(
                Message(
                    "option-piezometric-line",
                    "cannot move the piezometric_line that the section file draws; remove the "
                    "line, or give the option its own section file without these changes",
                ),
                "core_width_m" if row["core_width_m"] else "water_level_m",
            )
        analysis = {column.name: row[column.name] for column in ANALYSIS}
        bare_as_is = bare if row is as_is else self._bare_section(as_is, as_is)
        redrawn = bare_as_is.zones != bare.zones
        standing = self._repaired(bare_as_is, as_is) if redrawn else None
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
        """Return the row's section without its water, core or berm."""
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
            soil = {column.name: row[column.name] for column in SOIL}
            soil = {name: value for name, value in soil.items() if not pd.isna(value)}
            shape = {column.name: row[column.name] for column in SHAPE}
            return register_section(Soil(**soil), **shape)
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
        """Return the section with the row's water, core and berm."""
        level_m, core_m, berm_width_m, berm_height_m = (row[column.name] for column in REPAIRS)
        if pd.isna(level_m):
            raise SectionError(
                Message("blank", "is blank{meaning}", meaning=REPAIRS[0].meaning), "water_level_m"
            )
        if core_m > 0:
            core = self.settings.core_in(upstream_soil(section))
            section = with_front_core(section, core_m, core)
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
        """Return the x, depth and N of each reading that the row's analysis is to use."""
        table = self.soundings.get(row["asset_id"])
        shape = geometry_of(sounded)
        soils = (*shape.soils, *geometry_of(bare).soils)
        needs_n = any(soil.friction_deg is None for soil in soils)
        if row["option"] == AS_IS and needs_n and table is None:
            message = Message(
                "friction-from-trend",
                "is blank and there are no soundings, so the default trend of N is used, "
                "which was measured at another pond",
            )
            self._remark(row, "friction_deg", message, "warning")
        if row["option"] == AS_IS and not needs_n and table is not None:
            message = Message(
                "soundings-unused",
                "is given, so the pond's soundings are not used; leave it blank to use them",
            )
            self._remark(row, "friction_deg", message, "warning")
        if table is None or not needs_n:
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
        readings = np.column_stack([x, depth, n])[~outside & ~deep]
        return tuple(sorted(map(tuple, readings.tolist())))


def _water_and_core(row: Row) -> tuple[float, float]:
    return row["water_level_m"], row["core_width_m"]
