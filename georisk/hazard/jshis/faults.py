"""Join the fault tables, background grids and scenario maps into a catalogue of earthquakes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import Problems, some_names
from georisk.hazard.catalogue import Catalogue, catalogue_of
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.jshis.rows import read_whole
from georisk.hazard.jshis.shaking import Cases, Maps
from georisk.hazard.jshis.shapes import FAULT_CODE, FAULT_NAME, PART_NAMES, POSITION, read_shapes
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile

YEARS = 30

_PROCESSES = ("POI", "BPT", "COM", "BSI", "PSI", "SIM", "XXX")
_POISSON = ("POI", "PSI")
_ACTIVITY = (
    FAULT_CODE,
    Column("PROC", "occurrence model", "text", required=True, choices=_PROCESSES),
    Column("P_T30", "probability in 30 years", "probability"),
    FAULT_NAME,
)
_ATTENUATION = (
    Column("EQCODE", "source code", "text", required=True),
    Column("EQTYPE", "tectonic type", "integer", required=True, at_least=1, at_most=3),
    Column("MTTYPE", "magnitude conversion", "integer", required=True, at_least=1, at_most=2),
)
_BACKGROUND = (
    Column("MNO", "number of the grid point", "text", required=True),
    *POSITION,
    Column("FRQ", "earthquakes a year", required=True, at_least=0, at_most=100),
    Column("BVL", "b-value", required=True, above=0, at_most=3),
    Column("MMN", "smallest magnitude", required=True, at_least=3, at_most=9),
    Column("ANO", "number of its zone", "text", required=True),
)
_TECTONIC_TYPES = {1: "crustal", 2: "interplate", 3: "intraplate"}
_GRID_TYPES = {"CRUST": "crustal", "INTER": "interplate", "INTRA": "intraplate"}

Record = dict[str, Any]


class Formula(NamedTuple):
    """How J-SHIS computes the shaking of a family of sources."""

    tectonic_type: str
    converts_mj: bool


def read_faults(
    files: Mapping[str, Sequence[SourceFile]], maps: Maps, problems: Problems
) -> Catalogue:
    """Return the earthquakes of the files, given by layout. What is unusable is listed as a gap."""
    _check_editions(files, problems)
    formulas = _read_formulas(files["attenuation"], problems)
    faults = _read_activity(files["activity"], problems)
    ruptures, parts = _read_ruptures(files["shape"], formulas, faults, problems)
    gaps = [
        (file.base_name, Phrase("this layout of source is not read"))
        for file in files["other_sources"]
    ]
    for code in sorted({*ruptures, *maps} - set(faults)):
        name = ruptures[code][0]["event"] if code in ruptures else code
        gaps.append((name, Phrase("no activity table lists it")))

    earthquakes: list[Record] = []
    levels = []
    for code, fault in faults.items():
        if fault["annual_rate"] == 0:
            continue
        if np.isnan(fault["annual_rate"]):
            gaps.append((fault["event"], Phrase("its probability is not evaluated")))
            continue
        variants = _variants(fault, ruptures.get(code, []), maps.get(code, {}), problems)
        if not variants:
            gaps.append((fault["event"], Phrase("no shape table or scenario map describes it")))
        for earthquake, map_levels in variants:
            if map_levels is not None:
                levels.append(map_levels.assign(earthquake=len(earthquakes)))
            earthquakes.append(earthquake)

    grids = problems.each(lambda file: _read_grid(file, formulas), files["background"])
    grid_points = [pd.concat(grids).drop_duplicates("rupture")] if grids else []
    catalogue = catalogue_of(
        earthquakes=[pd.DataFrame(earthquakes), *grid_points],
        rupture_parts=[*parts, *grid_points],
        event_levels=levels,
        source_gaps=[pd.DataFrame(gaps, columns=["source", "reason"])],
    )
    catalogue.earthquakes["earthquake"] = np.arange(len(catalogue.earthquakes))
    return catalogue


def _variants(
    fault: Record, shapes: list[Record], cases: Cases, problems: Problems
) -> list[tuple[Record, pd.DataFrame | None]]:
    """Return the ways in which a fault may rupture, each with its share of the rate and any map.

    A map of one pattern stands for that pattern alone. One of no pattern stands for the fault.
    """
    patterns = {shape["rupture"]: shape for shape in shapes}
    if any(pattern == "" for pattern, _ in cases):
        # Outside its maps, a fault with one known shape still shakes by the formula.
        patterns = {"": shapes[0] if len(shapes) == 1 else {}}
    patterns |= {pattern: {} for pattern, _ in cases if pattern not in patterns}
    variants: list[tuple[Record, pd.DataFrame | None]] = []
    for pattern, shape in patterns.items():
        levels_by_case = {case: levels for (name, case), levels in cases.items() if name == pattern}
        rate = fault["annual_rate"] / len(patterns) / max(len(levels_by_case), 1)
        earthquake = fault | shape | {"annual_rate": rate}
        for case, levels in levels_by_case.items():
            case_name = f"{pattern} case {case}".strip()
            variants.append((earthquake | {"event": f"{fault['event']}, {case_name}"}, levels))
        if not levels_by_case:
            variants.append((earthquake, None))
    if len(variants) > 1:
        problems.warn(
            Message(
                "fault-cases-equal",
                "the {count} cases of {event} are taken as equally likely, since the files give "
                "no weights",
                count=len(variants),
                event=fault["event"],
            ),
            fault["source_file"],
            fault["source_row"],
        )
    mapped_patterns = [pattern for pattern in patterns if pattern]
    if mapped_patterns and not shapes:
        problems.warn(
            Message(
                "fault-patterns-missing",
                "{patterns} takes the whole rate of {event}; add its shape table, which lists its "
                "other patterns",
                patterns=some_names(mapped_patterns),
                event=fault["event"],
            ),
            fault["source_file"],
            fault["source_row"],
        )
    return variants


def annual_rate(probability: pd.Series, process: pd.Series) -> pd.Series:
    """Return the expected ruptures a year, from the probability of one in the window.

    A fault that has just ruptured does not do so again, so for a renewal model the probability is
    itself the expected number. The Poisson rule would make 71 % for Nankai 1.25 earthquakes.
    """
    is_poisson = process.isin(_POISSON) & (probability < 1)
    return probability.mask(is_poisson, -np.log1p(-probability[is_poisson])) / YEARS


def _check_editions(files: Mapping[str, Sequence[SourceFile]], problems: Problems) -> None:
    editions = {
        name_parts(file, layout)["edition"]: file.name
        for layout in ("activity", "shape", "background")
        for file in files[layout]
    }
    if len(editions) > 1:
        first, *_, last = editions.values()
        problems.error(
            Message(
                "fault-editions-mixed",
                "is of another edition than {other}; keep the fault tables of one",
                other=first,
            ),
            last,
        )


def _read_formulas(files: Sequence[SourceFile], problems: Problems) -> dict[str, Formula]:
    formulas = {}
    for table in problems.each(lambda file: read_whole(file, _ATTENUATION), files):
        for row in table.to_dict("records"):
            formulas[row["EQCODE"]] = Formula(_TECTONIC_TYPES[row["EQTYPE"]], row["MTTYPE"] == 2)
    return formulas


def _formula_of(source: str, formulas: Mapping[str, Formula]) -> Formula:
    """Return a source's formula from the attenuation table, or else the usual one of its family."""
    if source in ("LND_A98F", "LND_AGR1", "LND_CGR5", "LND_CIZU"):
        return formulas.get(source, Formula("crustal", True))
    return formulas.get(source, Formula("interplate", False))


def _read_activity(files: Sequence[SourceFile], problems: Problems) -> dict[str, Record]:
    """Return each fault by its code. The average case goes before the maximum."""

    def read(file: SourceFile) -> pd.DataFrame:
        return read_whole(file, _ACTIVITY).assign(**name_parts(file, "activity"))

    if not (tables := problems.each(read, files)):
        return {}
    rows = pd.concat(tables, ignore_index=True).sort_values("case", kind="stable")
    rows = rows.drop_duplicates(["CODE", "case", "P_T30"])
    problems.error_at(
        rows[rows.duplicated(["CODE", "case"])],
        "P_T30",
        lambda row: Message(
            "fault-probability-twice",
            "{fault} was given another probability before; keep one",
            fault=row["CODE"],
        ),
    )
    used = rows.drop_duplicates("CODE")
    for file_name in rows.loc[rows["case"] == "MAX", "source_file"].unique():
        if file_name in set(used["source_file"]):
            message = Message(
                "fault-maximum-case",
                "is the maximum case, so events may exceed average-case curves",
            )
        else:
            message = Message(
                "fault-maximum-unused", "is not used, since the average case (AVR) is there too"
            )
        problems.warn(message, file_name)
    used = used.assign(
        event=_event_names(used),
        annual_rate=annual_rate(used["P_T30"], used["PROC"]),
        recurring_fault=used["CODE"].mask(used["PROC"].isin(_POISSON)),
    )
    return dict(zip(used["CODE"], used.to_dict("records"), strict=True))


def _read_ruptures(
    files: Sequence[SourceFile],
    formulas: Mapping[str, Formula],
    faults: Mapping[str, Record],
    problems: Problems,
) -> tuple[dict[str, list[Record]], list[pd.DataFrame]]:
    """Return the ruptures of each fault code, and all their parts."""
    ruptures: dict[str, list[Record]] = {}
    parts = []
    codes_read: set[str] = set()
    for file, (table, file_parts) in problems.each(lambda file: (file, read_shapes(file)), files):
        source = name_parts(file, "shape")["source"]
        source_code = source[4:]  # without its family
        formula = _formula_of(source, formulas)
        # The Japanese and English files of an edition hold the same shapes.
        table = table[~table["CODE"].isin(codes_read)]
        codes_read.update(table["CODE"])
        parts.append(file_parts[file_parts["rupture"].isin(table["CODE"])])
        records = table[["depth_km"]].assign(
            event=_event_names(table),
            rupture=table["CODE"],
            magnitude=table["MAG"].abs(),
            is_mj=(table["MAG"] > 0) & formula.converts_mj,
            tectonic_type=formula.tectonic_type,
        )
        for record in records.to_dict("records"):
            # The patterns of a great earthquake have no activity of their own: ANN10 of PLE_ANNKI.
            is_pattern = record["rupture"] not in faults and source_code in faults
            ruptures.setdefault(source_code if is_pattern else record["rupture"], []).append(record)
    return ruptures, parts


def _read_grid(file: SourceFile, formulas: Mapping[str, Formula]) -> pd.DataFrame:
    """Return a row for each grid point, which is an earthquake and the only part of its rupture."""
    parts = name_parts(file, "background")
    rows = read_whole(file, _BACKGROUND).rename(columns=PART_NAMES)
    rows = rows[rows["FRQ"] > 0]
    name = f"{parts['source']} {parts['type']} " + rows["MNO"]
    return rows.assign(
        event=name,
        rupture=name + " in zone " + rows["ANO"],
        source=parts["source"],
        annual_rate=rows["FRQ"],
        magnitude=rows["MMN"],
        is_mj=_formula_of(parts["source"], formulas).converts_mj,
        b_value=rows["BVL"],
        tectonic_type=_GRID_TYPES[parts["type"]],
        depth_km=rows["top_km"],
    )


def _event_names(rows: pd.DataFrame) -> pd.Series:
    return (rows["CODE"] + " " + rows["NAME"]).str.strip()
