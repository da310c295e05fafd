"""What makes a section unfit to analyse. Each check raises `SectionError`."""

import numpy as np

from georisk.core.language import Message
from georisk.models.earthfills.fields import Cells
from georisk.models.earthfills.geometry import geometry_of
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.section import Section, SectionError

# These keep a worker under 1 GB.
MAX_CELLS = 50_000
MAX_CELLS_ACROSS = 2_000


def check_cells(section: Section, settings: EarthfillSettings) -> None:
    """Refuse a section whose random fields would not fit in memory."""
    width_m, height_m = settings.cell_width_m, settings.cell_height_m
    grids = [Cells.over(section, name, width_m, height_m) for name in geometry_of(section).names]
    across = max(max(len(grid.columns), len(grid.rows)) for grid in grids)
    cells = sum(map(len, grids))
    if cells > MAX_CELLS or across > MAX_CELLS_ACROSS:
        raise SectionError(
            Message(
                "section-too-large",
                "the section needs {cells:,} cells, {across:,} of them in a line (the limits are "
                "{max_cells:,} and {max_cells_across:,}); check that it is in metres, or raise "
                "earthfills.cell_width_m and cell_height_m",
                cells=cells,
                across=across,
                max_cells=MAX_CELLS,
                max_cells_across=MAX_CELLS_ACROSS,
            )
        )


def check_drawing(section: Section) -> None:
    """Refuse a section file that has no slope, or whose water is drawn wrongly."""
    shape = geometry_of(section)
    if not shape.faces:
        raise SectionError(
            Message(
                "section-level", "the ground is level, so nothing can slip; draw the embankment too"
            )
        )
    _check_berms(section)
    if section.water_level_m is not None:
        raise SectionError(
            Message("section-water-level", "belongs in the register, where options can change it"),
            "water_level_m",
        )
    if line := section.piezometric_line:
        x = np.array(line)[:, 0]
        if (np.diff(x) <= 0).any():
            raise SectionError(
                Message("piezometric-line-order", "its points must run from left to right"),
                "piezometric_line",
            )


def _check_berms(section: Section) -> None:
    dam, shape = section.without_berms(), geometry_of(section)
    bare = geometry_of(dam) if dam.zones else None
    if bare is None or bare.faces != shape.faces or bare.top_m < shape.top_m:
        raise SectionError(
            Message("berm-is-the-dam", "marks the dam itself; mark only what lies against it"),
            "berm",
        )


def check_water(section: Section) -> None:
    """Refuse a reservoir level that the section cannot hold."""
    shape = geometry_of(section)
    level_m = section.water_level_m
    if level_m is None or section.piezometric_line:
        return
    if level_m > shape.top_m:
        raise SectionError(
            Message(
                "water-above-crest",
                "{level_m:g} is above the crest ({top_m:g} m), so the pond would overflow; "
                "measure the level from the embankment's base",
                level_m=level_m,
                top_m=shape.top_m,
            ),
            "water_level_m",
        )
    if level_m <= shape.ground_at(shape.toe("upstream")) and "upstream" in shape.faces:
        raise SectionError(
            Message(
                "water-below-bed",
                "{level_m:g} is below the reservoir's bed; use the section's datum, or 0 if it is "
                "dry",
                level_m=level_m,
            ),
            "water_level_m",
        )
    if level_m <= shape.base_m:
        raise SectionError(
            Message(
                "water-below-section", "{level_m:g} is below the whole section", level_m=level_m
            ),
            "water_level_m",
        )
    if section.tailwater_m is not None and section.tailwater_m > level_m:
        raise SectionError(
            Message(
                "water-below-tailwater",
                "{level_m:g} is below the section file's tailwater_m; the reservoir is on the left",
                level_m=level_m,
            ),
            "water_level_m",
        )
