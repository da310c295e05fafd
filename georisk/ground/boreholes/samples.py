"""Laboratory results: from a soil test list (ST 2.10 to 4.00), or embedded in a 1.10 log."""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple
from xml.etree.ElementTree import Element

from georisk.core.language import Message, Phrase
from georisk.core.measures import WATER_KN_M3
from georisk.ground.soil_names import soil_key
from georisk.tables.files import SourceFile
from georisk.tables.xml import number_of, read_document, text_of

ROOT = "SOILTESTLIST"
OF_A_DELIVERY = "stlist"  # the name of a list of several holes
_NOT_DETERMINED = -1


class _Paths(NamedTuple):
    """Where the record of a soil test keeps each of its values."""

    top: str
    bottom: str
    wet_density: str
    gravel: str
    sand: str
    d50: str
    d10: str
    plasticity: str


_IN_A_LIST = _Paths._make(
    f".//{name}"
    for name in ("上端深度", "下端深度", "湿潤密度", "礫分", "砂分", "D50", "D10", "塑性指数")
)
_IN_A_LOG = _Paths._make(
    f"土質試験結果_{name}"
    for name in ("上端深度", "下端深度", "湿潤密度", "粒度_礫", "粒度_砂", "D50", "D10", "塑性指数")
)


class Sample(NamedTuple):
    """The properties of one soil sample, with NaN for those that were not measured."""

    depth_m: float
    fines_pct: float
    d50_mm: float
    d10_mm: float
    plasticity_index: float
    unit_weight_kn_m3: float


class SampleList:
    """The soil tests of one hole, or in version 2.10 those of every hole of a delivery."""

    def __init__(self, file: SourceFile) -> None:
        self.file = file
        self.used = False  # whether it has served any log

    @cached_property
    def _root(self) -> Element:
        return read_document(self.file, ROOT, Phrase("a soil test list"))

    def samples_of(self, log: SourceFile, hole: str, remarks: list[Message]) -> list[Sample]:
        """Return the samples that this list has for a log, whose hole has this name."""
        records = self._root.findall("試験情報")
        if self.file.base_name.lower().startswith(OF_A_DELIVERY):
            records = [record for record in records if _is_of(record, log, hole)]
            self.used |= bool(records)
        else:
            self.used = True
            tested_hole = text_of(self._root, ".//地点名")
            if hole and tested_hole and soil_key(hole) != soil_key(tested_hole):
                remarks.append(
                    Message(
                        "soil-tests-other-hole",
                        'the hole is named "{hole}", but the soil tests used for it, {file}, are '
                        'for "{tested_hole}"; check that they belong together',
                        hole=hole,
                        file=self.file.name,
                        tested_hole=tested_hole,
                    )
                )
        return _samples(records, _IN_A_LIST, remarks)


def _is_of(record: Element, log: SourceFile, hole: str) -> bool:
    """Return whether a record is of this log: by number, as BRG0001 of BED0001, or else by name."""
    folder = re.search(r"brg(\d+)", text_of(record, ".//フォルダ名").lower())
    number = re.search(r"bed(\d+)", log.base_name.lower())
    if folder and number:
        return int(folder[1]) == int(number[1])
    return bool(hole) and soil_key(hole) == soil_key(text_of(record, ".//地点名"))


def embedded_samples(root: Element, remarks: list[Message]) -> list[Sample]:
    """Return the samples that a log of version 1.10 holds itself."""
    return _samples(list(root.iter("土質試験結果")), _IN_A_LOG, remarks)


def _samples(records: list[Element], paths: _Paths, remarks: list[Message]) -> list[Sample]:
    """Return a sample for each record that has a depth, and remark on what cannot be used."""
    samples = []
    for record in records:
        if number_of(record, paths.top) >= 0:
            sample = _sample(record, paths)
            remarks += _impossible_values(sample, record, paths)
            samples.append(sample)
        elif not all(math.isnan(number_of(record, path)) for path in paths):
            remarks.append(Message("soil-test-no-depth", "a soil test without a depth is not used"))
    return samples


def _sample(record: Element, paths: _Paths) -> Sample:
    top_m, bottom_m = number_of(record, paths.top), number_of(record, paths.bottom)
    d50_mm, d10_mm = number_of(record, paths.d50), number_of(record, paths.d10)
    density_g_cm3 = number_of(record, paths.wet_density)
    # The fines are what gravel and sand leave. Silt and clay themselves are often blank, and now
    # and then each holds the total of both.
    gravel_pct = number_of(record, paths.gravel) if text_of(record, paths.gravel) else 0.0
    sand_pct = number_of(record, paths.sand)
    is_graded = gravel_pct >= 0 and sand_pct >= 0 and gravel_pct + sand_pct <= 100.5
    return Sample(
        depth_m=(top_m + bottom_m) / 2 if bottom_m > top_m else top_m,
        fines_pct=max(round(100 - gravel_pct - sand_pct, 6), 0.0) if is_graded else math.nan,
        d50_mm=d50_mm if d50_mm > 0 else math.nan,
        d10_mm=d10_mm if d10_mm > 0 else math.nan,
        plasticity_index=_plasticity(
            number_of(record, paths.plasticity), text_of(record, paths.plasticity)
        ),
        unit_weight_kn_m3=density_g_cm3 * WATER_KN_M3 if 1 < density_g_cm3 <= 3 else math.nan,
    )


def _impossible_values(sample: Sample, record: Element, paths: _Paths) -> Iterator[Message]:
    """Yield a remark for each value that the record states, and that the sample could not take."""
    values_by_path = {
        paths.sand: sample.fines_pct,
        paths.d50: sample.d50_mm,
        paths.d10: sample.d10_mm,
        paths.plasticity: sample.plasticity_index,
        paths.wet_density: sample.unit_weight_kn_m3,
    }
    for path, value in values_by_path.items():
        if not math.isnan(value):
            continue
        text = text_of(record, path)
        if text.strip("-") and number_of(record, path) not in (0, _NOT_DETERMINED):
            yield Message(
                "soil-test-impossible",
                '{item} "{text:.20}" of the soil test at {top_m:g} m gives no possible value and '
                "is not used",
                item=path.removeprefix(".//"),
                text=text,
                top_m=number_of(record, paths.top),
            )


def _plasticity(value: float, text: str) -> float:
    if value == _NOT_DETERMINED or text.upper().replace(".", "") == "NP":
        return 0.0  # non-plastic
    return value if value >= 0 else math.nan
