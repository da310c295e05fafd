"""A log as layers: each stratum divided among its penetration tests, with what was measured."""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

from georisk.ground.boreholes.log import Log
from georisk.ground.boreholes.samples import Sample

_UNMEASURED = (math.nan,) * (len(Sample._fields) - 1)


class Layer(NamedTuple):
    top_m: float
    bottom_m: float
    soil: str
    n_value: float
    test_distance_m: float  # from its test to the farthest of its soil
    assumed: str
    fines_pct: float
    d50_mm: float
    d10_mm: float
    plasticity_index: float
    unit_weight_kn_m3: float


def layers_of(log: Log) -> list[Layer]:
    """The log must have a penetration test. Boundaries lie halfway between a stratum's tests."""
    depths_m = [test.depth_m for test in log.tests]
    layers, top_m = [], 0.0
    for stratum in log.strata:
        bottom_m = stratum.bottom_m
        tests = log.tests[bisect_left(depths_m, top_m) : bisect_left(depths_m, bottom_m)]
        if not tests:
            middle_m = (top_m + bottom_m) / 2
            test = min(log.tests, key=lambda test: abs(test.depth_m - middle_m))
            tests = [test._replace(note=f"no test in this stratum; N from {test.depth_m:g} m")]
        samples = [sample for sample in log.samples if top_m <= sample.depth_m < bottom_m]
        halfway_m = [round((a.depth_m + b.depth_m) / 2, 5) for a, b in pairwise(tests)]
        for test, (top, bottom) in zip(tests, pairwise([top_m, *halfway_m, bottom_m]), strict=True):
            distance_m = max(bottom - test.depth_m, test.depth_m - top)
            measured = _nearest(samples, (top + bottom) / 2) if samples else _UNMEASURED
            layers.append(
                Layer(top, bottom, stratum.soil, test.n_value, distance_m, test.note, *measured)
            )
        top_m = bottom_m
    return layers


def _nearest(samples: list[Sample], depth_m: float) -> tuple[float, ...]:
    """Each property from the nearest sample of the stratum in which it was measured."""
    ordered = sorted(samples, key=lambda sample: abs(sample.depth_m - depth_m))
    _, *properties = zip(*ordered, strict=True)
    return tuple(next((v for v in values if not math.isnan(v)), math.nan) for values in properties)
