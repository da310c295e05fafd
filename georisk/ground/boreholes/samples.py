"""Laboratory results: from a soil test list (ST 2.10 to 4.00), or embedded in a 1.10 log."""

import math
import re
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
# Depths, wet density, gravel, sand, D50, D10 and plasticity index.
_LISTED = ("上端深度", "下端深度", "湿潤密度", "礫分", "砂分", "D50", "D10", "塑性指数")
_EMBEDDED = ("上端深度", "下端深度", "湿潤密度", "粒度_礫", "粒度_砂", "D50", "D10", "塑性指数")


class Sample(NamedTuple):
    """NaN is not measured."""

    depth_m: float
    fines_pct: float
    d50_mm: float
    d10_mm: float
    plasticity_index: float
    unit_weight_kn_m3: float


class SampleList:
    """The soil tests of one hole, or in version 2.10 those of every hole of a delivery."""

    def __init__(self, file: SourceFile) -> None:
        self.file, self.used = file, False

    @cached_property
    def _root(self) -> Element:
        return read_document(self.file, ROOT, Phrase("a soil test list"))

    def samples_of(self, log: SourceFile, hole: str, remarks: list[Message]) -> list[Sample]:
        records = self._root.findall("試験情報")
        if self.file.base_name.lower().startswith(OF_A_DELIVERY):
            records = [record for record in records if _is_of(record, log, hole)]
            self.used |= bool(records)
        else:
            self.used, tested_hole = True, text_of(self._root, ".//地点名")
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
        return _samples(records, [f".//{name}" for name in _LISTED], remarks)


def _is_of(record: Element, log: SourceFile, hole: str) -> bool:
    """The folder BRG0001 goes with the log BED0001. Without one, the hole's name decides."""
    folder = re.search(r"brg(\d+)", text_of(record, ".//フォルダ名").lower())
    number = re.search(r"bed(\d+)", log.base_name.lower())
    if folder and number:
        return int(folder[1]) == int(number[1])
    return bool(hole) and soil_key(hole) == soil_key(text_of(record, ".//地点名"))


def embedded_samples(root: Element, remarks: list[Message]) -> list[Sample]:
    paths = [f"土質試験結果_{name}" for name in _EMBEDDED]
    return _samples(list(root.iter("土質試験結果")), paths, remarks)


def _samples(records: list[Element], paths: list[str], remarks: list[Message]) -> list[Sample]:
    samples = []
    for record in records:
        values = [number_of(record, path) for path in paths]
        top_m, bottom_m, density, gravel_pct, sand_pct, d50_mm, d10_mm, plasticity = values
        if not top_m >= 0:
            if not all(map(math.isnan, values)):
                remarks.append(
                    Message("soil-test-no-depth", "a soil test without a depth is not used")
                )
            continue
        # Silt and clay are often blank, and now and then each holds the total of both.
        gravel_pct = gravel_pct if gravel_pct >= 0 or text_of(record, paths[3]) else 0.0
        graded = gravel_pct >= 0 and sand_pct >= 0 and gravel_pct + sand_pct <= 100.5
        sample = Sample(
            (top_m + bottom_m) / 2 if bottom_m > top_m else top_m,
            max(round(100 - gravel_pct - sand_pct, 6), 0.0) if graded else math.nan,
            d50_mm if d50_mm > 0 else math.nan,
            d10_mm if d10_mm > 0 else math.nan,
            _plasticity(plasticity, text_of(record, paths[7])),
            density * WATER_KN_M3 if 1 < density <= 3 else math.nan,
        )
        sources = (paths[4], paths[5], paths[6], paths[7], paths[2])
        remarks += [
            Message(
                "soil-test-impossible",
                '{item} "{text:.20}" of the soil test at {top_m:g} m gives no possible value and '
                "is not used",
                item=path.removeprefix(".//"),
                text=text,
                top_m=top_m,
            )
            for value, path in zip(sample[1:], sources, strict=True)
            if math.isnan(value)
            and (text := text_of(record, path)).strip("-")
            and number_of(record, path) not in (0, _NOT_DETERMINED)
        ]
        samples.append(sample)
    return samples


def _plasticity(value: float, text: str) -> float:
    if value == _NOT_DETERMINED or text.upper().replace(".", "") == "NP":
        return 0.0  # non-plastic
    return value if value >= 0 else math.nan
