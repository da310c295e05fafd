"""The earthquakes that a study's files describe, in one form whatever their origin."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, TEXT, TableSchema

OWN_SOURCE = "scenarios table"

EARTHQUAKES = TableSchema(
    "earthquakes",
    "Earthquakes from fault tables, scenario maps and the user's lists",
    {
        "earthquake": (INTEGER, "its number in this run, from 0"),
        "event": (TEXT, "its name"),
        "source": (TEXT, f"J-SHIS code of its family, or `{OWN_SOURCE}`"),
        "annual_rate": (NUMBER, "of its occurring"),
        "magnitude": (NUMBER, "as given; for a background grid point, the smallest"),
        "is_mj": (BOOLEAN, "whether the magnitude must be converted to Mw"),
        "b_value": (NUMBER, "Gutenberg-Richter slope; only for a background grid point"),
        "tectonic_type": (TEXT, "`crustal`, `interplate` or `intraplate`"),
        "depth_km": (NUMBER, "of the middle of the rupture"),
        "rupture": (TEXT, "its shape in `rupture_parts`, if it has one"),
        "recurring_fault": (TEXT, "the code of its fault, if that follows a renewal model"),
    },
)
RUPTURE_PARTS = TableSchema(
    "rupture_parts",
    "The rectangles or points that make up each rupture",
    {
        "rupture": (TEXT, "which it is part of"),
        "lat": (NUMBER, "of the start of the top edge"),
        "lon": (NUMBER, "of the start of the top edge"),
        "top_km": (NUMBER, "depth of the top edge, or of the point"),
        "length_km": (NUMBER, "blank for a point"),
        "width_km": (NUMBER, "blank for a point"),
        "strike_deg": (NUMBER, "clockwise from north"),
        "dip_deg": (NUMBER, "to the right of the strike"),
    },
)
EVENT_LEVELS = TableSchema(
    "event_levels",
    "Shaking that a scenario map or the user's list gives outright",
    {
        "earthquake": (INTEGER, "its number in `earthquakes`"),
        "hazard_id": (TEXT, "250 m cell, or the user's own name for the place"),
        "measure": (TEXT, "what the level measures"),
        "level": (NUMBER, "taken as the median"),
    },
)
SOURCE_GAPS = TableSchema(
    "source_gaps",
    "Sources that the files name but do not describe well enough to use",
    {"source": (TEXT, "fault or file"), "reason": (TEXT, "what is missing")},
)
TABLES = (EARTHQUAKES, RUPTURE_PARTS, EVENT_LEVELS, SOURCE_GAPS)


class Catalogue(NamedTuple):
    """The earthquakes of a study, as one frame for each of `TABLES`."""

    earthquakes: pd.DataFrame
    rupture_parts: pd.DataFrame
    event_levels: pd.DataFrame
    source_gaps: pd.DataFrame


def stacked(schema: TableSchema, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the frames end to end in the schema's columns, blank in any column that they lack."""
    filled = [frame for frame in frames if len(frame)]
    if not filled:
        return schema.empty()
    whole = pd.concat(filled, ignore_index=True).reindex(columns=list(schema.columns))
    return schema.conform(whole).to_pandas()


def catalogue_of(
    earthquakes: Sequence[pd.DataFrame] = (),
    rupture_parts: Sequence[pd.DataFrame] = (),
    event_levels: Sequence[pd.DataFrame] = (),
    source_gaps: Sequence[pd.DataFrame] = (),
) -> Catalogue:
    """Return a catalogue from the pieces of each of its tables."""
    return Catalogue(
        stacked(EARTHQUAKES, earthquakes),
        stacked(RUPTURE_PARTS, rupture_parts),
        stacked(EVENT_LEVELS, event_levels),
        stacked(SOURCE_GAPS, source_gaps),
    )


def concat_catalogues(first: Catalogue, second: Catalogue) -> Catalogue:
    """Return two catalogues as one, with the second's earthquakes numbered on from the first's."""

    def renumbered(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(earthquake=frame["earthquake"] + len(first.earthquakes))

    return catalogue_of(
        [first.earthquakes, renumbered(second.earthquakes)],
        [first.rupture_parts, second.rupture_parts],
        [first.event_levels, renumbered(second.event_levels)],
        [first.source_gaps, second.source_gaps],
    )
