"""Read one borehole's exchange XML, of versions 1.10 to 4.00."""

import html
import math
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError
from georisk.ground.boreholes.ages import Period, periods
from georisk.ground.boreholes.samples import Sample, SampleList, embedded_samples
from georisk.ground.boreholes.water import Water, water_table
from georisk.tables.datums import from_tokyo_datum
from georisk.tables.files import SourceFile
from georisk.tables.xml import number_of, read_document, text_of

ROOT = "ボーリング情報"
REFUSAL_N = 300.0  # of a test that did not move, and the most that any test is converted to
_FULL_PENETRATION_MM = 300
_REFUSED = re.compile("貫入(不能|不可|せず)|反[発撥]")
_LATEST_LAYER = "工学的地質区分名現場土質名"
# The layer element of each version, with its children for the depth and the names. Some files
# declare one version and use another's, so whichever is present is read.
_LAYERS = {
    "岩石土区分": ("下端深度", "岩石土名"),
    _LATEST_LAYER: ("下端深度", _LATEST_LAYER),
    "土質岩種区分": ("下端深度", "土質岩種区分1", "土質岩種区分2"),
    "地質区分": ("深度", "地質名称1", "地質名称2"),
}


class Stratum(NamedTuple):
    bottom_m: float
    soil: str


class PenetrationTest(NamedTuple):
    depth_m: float  # of the middle of its drive
    n_value: float
    note: str


class Position(NamedTuple):
    lat: float
    lon: float
    datum: str  # 0 Tokyo, 1 JGD2000, 2 JGD2011

    def in_jgd(self) -> tuple[float, float] | None:
        """Return latitude and longitude, or None if they are unusable or on an unknown datum."""
        if not (20 <= self.lat <= 46 and 122 <= self.lon <= 154):
            return None
        if self.datum in ("0", "00"):
            return from_tokyo_datum(self.lat, self.lon)
        return (self.lat, self.lon) if self.datum.lstrip("0") in ("1", "2") else None


class Log(NamedTuple):
    """All that is used of one borehole's files."""

    position: Position
    strata: list[Stratum]
    tests: list[PenetrationTest]
    samples: list[Sample]
    periods: list[Period]
    water: Water
    remarks: list[Message]  # on whatever in the files was not used


def read_log(file: SourceFile, test_list: SampleList | None = None) -> Log:
    """Return the log in a file, with the samples that it embeds and those of its test list."""
    root = read_document(file, ROOT, Phrase("a borehole log"))
    core = root.find("コア情報")
    if core is None:
        raise InputError.at(
            Message("log-no-core", "has no <コア情報>, which holds the log itself"), file.name
        )
    remarks: list[Message] = []
    strata = _strata(core, file.name)
    tests = _penetration_tests(core, _mm_per_unit(root, core, file.name), remarks)
    samples = embedded_samples(root, remarks)
    if test_list:
        hole = text_of(root, "標題情報/調査基本情報/ボーリング名")
        samples += test_list.samples_of(file, hole, remarks)
    water = water_table(core, strata[-1].bottom_m)
    return Log(_position(root), strata, tests, samples, periods(core), water, remarks)


def hole_name(file: SourceFile) -> str:
    """Return the name that a log gives its hole, or "". Only the start of the file is read."""
    match = re.search("<ボーリング名>([^<]*)<", file.head)
    return html.unescape(match[1]).strip() if match else ""


def _strata(core: Element, file_name: str) -> list[Stratum]:
    """Return the strata from the top down, from the first kind of layer element that has any."""
    strata: list[Stratum] = []
    for tag, (depth_tag, *name_tags) in _LAYERS.items():
        for number, record in enumerate(core.findall(tag), 1):
            soils = list(filter(None, (text_of(record, f"{tag}_{child}") for child in name_tags)))
            soil = "・".join(soils) + ("互層" if len(soils) > 1 else "")
            bottom_m = number_of(record, f"{tag}_{depth_tag}")
            top_m = strata[-1].bottom_m if strata else 0.0
            if top_m < bottom_m < 10_000:
                strata.append(Stratum(bottom_m, soil))
                continue
            text = text_of(record, f"{tag}_{depth_tag}")
            if bottom_m != top_m and (text or soil):
                raise InputError.at(
                    Message(
                        "log-layer-depth",
                        'layer {number} ends at "{text:.20}" (expected a depth below {top_m:g} m)',
                        number=number,
                        text=text,
                        top_m=top_m,
                    ),
                    file_name,
                    column=f"{tag}_{depth_tag}",
                )
        if strata:
            return strata
    raise InputError.at(Message("log-no-layers", "has no soil layers"), file_name)


def _mm_per_unit(root: Element, core: Element, file_name: str) -> float:
    """Return the length in mm of the unit in which this version gives penetrations."""
    version = root.get("DTD_version", "").strip()
    major = version.partition(".")[0]
    if major not in ("1", "2", "3", "4"):
        raise InputError.at(
            Message(
                "log-version-unknown",
                'has DTD_version "{version:.20}" (expected 1.10 to 4.00), so the unit of its '
                "penetrations is not known",
                version=version,
            ),
            file_name,
        )
    declared = "mm" if major == "4" else "cm"
    test = core.find("標準貫入試験")
    for unit, step in (("mm", "0_100"), ("cm", "0_10")):
        has_such_steps = test is not None and test.find(f"標準貫入試験_{step}打撃回数") is not None
        if has_such_steps and unit != declared:
            raise InputError.at(
                Message(
                    "log-version-wrong",
                    "declares version {version}, whose penetrations are in {declared}, but names "
                    "its steps in {unit}; correct DTD_version",
                    version=version,
                    declared=declared,
                    unit=unit,
                ),
                file_name,
            )
    return 1.0 if declared == "mm" else 10.0


def _penetration_tests(
    core: Element, mm_per_unit: float, remarks: list[Message]
) -> list[PenetrationTest]:
    """Return the usable tests from the top down, and remark on the others."""
    tests: dict[float, PenetrationTest] = {}
    for record in core.findall("標準貫入試験"):
        start_m = number_of(record, "標準貫入試験_開始深度")
        blows = number_of(record, "標準貫入試験_合計打撃回数")
        penetration_mm = number_of(record, "標準貫入試験_合計貫入量") * mm_per_unit
        remark = text_of(record, "標準貫入試験_備考")
        n_value, note = _n_value(blows, penetration_mm, remark)
        if n_value >= 0 and start_m >= 0:
            drive_mm = min(penetration_mm, _FULL_PENETRATION_MM) if penetration_mm > 0 else 0
            depth_m = round(start_m + drive_mm / 2000, 4)
            test = PenetrationTest(depth_m, n_value, note)
            tests[depth_m] = min(test, tests.get(depth_m, test))  # of two, the weaker
        elif "".join(record.itertext()).strip():
            start, count, drive = (
                text_of(record, f"標準貫入試験_{name}")[:20]
                for name in ("開始深度", "合計打撃回数", "合計貫入量")
            )
            remarks.append(
                Message(
                    "spt-unusable",
                    'the penetration test at "{start}" m, with "{count}" blows for "{drive}", '
                    "gives no N value and is not used",
                    start=start,
                    count=count,
                    drive=drive,
                )
            )
    return sorted(tests.values())


def _n_value(blows: float, penetration_mm: float, remark: str) -> tuple[float, str]:
    """Return a test's blows for a full drive, or NaN, and a note on whatever was assumed."""
    if blows > 0 and penetration_mm > 0:
        return min(blows * _FULL_PENETRATION_MM / penetration_mm, REFUSAL_N), ""
    if (blows > 0 and penetration_mm == 0) or _REFUSED.search(remark):
        return REFUSAL_N, f"refusal, taken as N = {REFUSAL_N:g}"
    if (blows == 0 and penetration_mm > 0) or (not blows > 0 and "自沈" in remark):
        return 0.0, "the rod sank under its own weight"
    return math.nan, ""


def _position(root: Element) -> Position:
    place = next(root.iter("経度緯度情報"), Element("経度緯度情報"))
    lat, lon = (
        number_of(place, f"{axis}_度")
        + number_of(place, f"{axis}_分") / 60
        + number_of(place, f"{axis}_秒") / 3600
        for axis in ("緯度", "経度")
    )
    return Position(lat, lon, text_of(place, "測地系"))
