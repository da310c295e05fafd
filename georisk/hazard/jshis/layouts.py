"""Tell the J-SHIS files apart. Their names carry facts that their contents do not."""

import re
from collections.abc import Mapping, Sequence

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.tables.files import SourceFile

_EDITION = r"P-(?P<edition>Y\d{4}(?:_M\d)?)"
_SOURCE = r"(?P<source>[A-Z]{3}_[A-Z0-9]{4,5})"
_CASE = r"(?P<case>AVR|MAX)"

# The first match counts. Text may stand round a name, as in a browser's "... (1).csv".
_NAMES = {
    "curve": rf"{_EDITION}-HZD-{_CASE}-T(?P<years>30|50)-(?P<mesh>\d{{8}})(?![\dN])",
    "map": rf"{_EDITION}-MAP-{_CASE}-TTL_MTTL",
    "ground": r"Z-V(?P<version>\d+)-JAPAN-AMP-VS400_M250",
    "scenario": r"S-V\d+-(?P<fault>[A-Z0-9]+)-(?P<pattern>)MAP-CASE(?P<case>\d+)",
    "conditional": r"C-V\d+-(?P<fault>[A-Z0-9]+)-(?:(?P<pattern>\w+)-)?MAP-CASE(?P<case>\d+)",
    "background": rf"{_EDITION}-PRM-ACT_{_SOURCE}_(?P<type>CRUST|INTER|INTRA)_CV_SM",
    "activity": rf"{_EDITION}-PRM-ACT_{_CASE}_{_SOURCE}",
    "shape": rf"{_EDITION}-PRM-SHP_TYPE(?P<type>[12])_{_SOURCE}",
    "attenuation": rf"{_EDITION}-PRM-ATTENUATION_FORMULA",
    "outline": rf"{_EDITION}-PRM-AREA_SHP",
    "other_sources": rf"{_EDITION}-PRM",
    "other_map": rf"{_EDITION}-MAP-|A-V\d+-MAP-",
}
_PATTERNS = {layout: re.compile(name) for layout, name in _NAMES.items()}

_NEXT_CELL = r'["\s]*[,;\t|]["\s]*'
_HEADERS = {
    "ground": re.compile(rf'^[#"\s]*CODE{_NEXT_CELL}JCODE{_NEXT_CELL}AVS', re.M | re.I),
    "renamed": re.compile(
        rf'^[#"\s]*(BV{_NEXT_CELL}[A-Z]{{3}}_'
        rf"|CODE{_NEXT_CELL}(T30_I45_PS|BV|AVE_SI|PROC)"
        rf"|MNO{_NEXT_CELL}JLG)",
        re.M,
    ),
}
_HEAD_CHARACTERS = 4096

_LAST_TOKYO_DATUM_EDITION = "Y2017"
_FIRST_V4_EDITION = "Y2020"


def layout_of(file: SourceFile) -> str | None:
    """Return which kind of J-SHIS file this is, by its name or else its header, if any."""
    if not file.name.lower().endswith((".csv", ".txt", ".tsv")):
        return None
    if layout := layout_by_name(file.base_name):
        return layout
    head = file.head[:_HEAD_CHARACTERS]
    return next((layout for layout, header in _HEADERS.items() if header.search(head)), None)


def layout_by_name(base_name: str) -> str | None:
    """Return which kind of J-SHIS file has such a name, if any."""
    name = base_name.upper()
    for layout, pattern in _PATTERNS.items():
        if pattern.search(name):
            return layout
    return None


def name_parts(file: SourceFile, layout: str) -> dict[str, str]:
    """Return what the name of a file of this layout says, or nothing if it has been renamed."""
    match = _PATTERNS[layout].search(file.base_name.upper())
    return match.groupdict("") if match else {}


def check_names(files: Mapping[str, Sequence[SourceFile]], problems: Problems) -> None:
    """Report what the names of the files, which are given by layout, show to be amiss."""
    for file in files["renamed"]:
        message = Message(
            "jshis-renamed",
            "is a J-SHIS file under another name. Only the name says what it holds, so "
            "restore it, as in P-Y2024-HZD-AVR-T30-52350430.csv",
        )
        problems.error(message, file.name)
    for file in files["other_map"]:
        message = Message(
            "map-unused", "is not used: only the PGV map of all earthquakes (TTL_MTTL) is"
        )
        problems.warn(message, file.name)

    curve_editions = _editions_and_cases(files["curve"], "curve")
    for edition, _ in curve_editions:
        if edition[:5] <= _LAST_TOKYO_DATUM_EDITION:
            message = Message(
                "curves-tokyo-datum",
                "the curves of {edition} are on the Tokyo-datum grid, some 450 m from the "
                "cells of the same code that georisk uses; prefer a later edition",
                edition=edition,
            )
            problems.warn(message)
    editions = sorted({*curve_editions, *_editions_and_cases(files["map"], "map")})
    if len(editions) > 1:
        message = Message(
            "hazard-editions-mixed",
            "the J-SHIS hazard mixes {editions}, so assets are not compared on one basis",
            editions=", ".join(f"{edition} {case}" for edition, case in editions),
        )
        problems.warn(message)
    ground_versions = {name_parts(file, "ground").get("version") for file in files["ground"]}
    if ground_versions == {"3"} and any(edition >= _FIRST_V4_EDITION for edition, _ in editions):
        message = Message(
            "ground-version-old",
            "is V3 ground, but J-SHIS hazard from {edition} on goes with V4; amplification "
            "can differ by half",
            edition=_FIRST_V4_EDITION,
        )
        problems.warn(message, files["ground"][0].name)


def _editions_and_cases(files: Sequence[SourceFile], layout: str) -> list[tuple[str, str]]:
    names = (name_parts(file, layout) for file in files)
    return sorted({(parts["edition"], parts["case"]) for parts in names})
