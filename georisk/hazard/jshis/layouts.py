"""Tell the J-SHIS files apart. Their names carry facts that their contents do not."""

import re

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

_NEXT = r'["\s]*[,;\t|]["\s]*'
_HEADERS = {
    "ground": re.compile(rf'^[#"\s]*CODE{_NEXT}JCODE{_NEXT}AVS', re.M | re.I),
    "renamed": re.compile(
        rf'^[#"\s]*(BV{_NEXT}[A-Z]{{3}}_|CODE{_NEXT}(T30_I45_PS|BV|AVE_SI|PROC)|MNO{_NEXT}JLG)',
        re.M,
    ),
}
_HEAD_CHARACTERS = 4096


def layout_of(file: SourceFile) -> str | None:
    """Which kind of J-SHIS file this is, if any."""
    if file.suffix not in (".csv", ".txt", ".tsv"):
        return None
    if layout := layout_by_name(file.base_name):
        return layout
    head = file.head[:_HEAD_CHARACTERS]
    return next((layout for layout, header in _HEADERS.items() if header.search(head)), None)


def layout_by_name(base_name: str) -> str | None:
    name = base_name.upper()
    return next((layout for layout, pattern in _PATTERNS.items() if pattern.search(name)), None)


def name_parts(file: SourceFile, layout: str) -> dict[str, str]:
    """What the name of a file of this layout says; empty if it was known by its header."""
    match = _PATTERNS[layout].search(file.base_name.upper())
    return match.groupdict("") if match else {}
