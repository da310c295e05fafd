"""Laboratory results: from a soil test list (ST 2.10 to 4.00), or embedded in a 1.10 log."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from georisk.core.measures import WATER_KN_M3
from georisk.ground.boreholes.document import number_of, read_document, text_of
from georisk.tables.files import SourceFile

ROOT = "SOILTESTLIST"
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


def read_test_list(file: SourceFile, remarks: list[str]) -> tuple[str, list[Sample]]:
    """The name of the hole that the list is for, and its samples."""
    root = read_document(file, ROOT, "a soil test list")
    paths = [f".//{name}" for name in _LISTED]
    return text_of(root, ".//地点名"), _samples(root.findall("試験情報"), paths, remarks)


def embedded_samples(root: Element, remarks: list[str]) -> list[Sample]:
    paths = [f"土質試験結果_{name}" for name in _EMBEDDED]
    return _samples(list(root.iter("土質試験結果")), paths, remarks)


def _samples(records: list[Element], paths: list[str], remarks: list[str]) -> list[Sample]:
    samples = []
    for record in records:
        values = [number_of(record, path) for path in paths]
        top_m, bottom_m, density, gravel_pct, sand_pct, d50_mm, d10_mm, plasticity = values
        if not top_m >= 0:
            if not all(map(math.isnan, values)):
                remarks.append("a soil test without a depth is not used")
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
            f'{path.removeprefix(".//")} "{text:.20}" of the soil test at {top_m:g} m '
            "gives no possible value and is not used"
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
