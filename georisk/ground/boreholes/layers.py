"""A log as layers: each stratum divided among its penetration tests, with what was measured."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from georisk.ground.boreholes.log import Log, PenetrationTest
from georisk.ground.boreholes.samples import Sample

_SAME_DEPTH_M = 0.005
_ASSESSED = {"assess": "yes", "old_age": ""}


class Layer(NamedTuple):
    top_m: float
    bottom_m: float
    soil: str
    n_value: float  # NaN in a stratum with no test, until `with_n_throughout`
    test_depth_m: float  # NaN where N comes from no test
    assumed: str
    fines_pct: float
    d50_mm: float
    d10_mm: float
    plasticity_index: float
    unit_weight_kn_m3: float
    moist_unit_weight_kn_m3: float = math.nan
    assess: str = "yes"
    old_age: str = ""  # as the log names it, if that is why the layer is not assessed
    corrected: str = ""  # the names of the values that the user has replaced
    n_assumed: bool = False


def layers_of(log: Log) -> list[Layer]:
    """Boundaries lie halfway between a stratum's tests."""
    depths_m = [test.depth_m for test in log.tests]
    layers, top_m = [], 0.0
    for stratum in log.strata:
        bottom_m = stratum.bottom_m
        tests = log.tests[bisect_left(depths_m, top_m) : bisect_left(depths_m, bottom_m)]
        samples = [sample for sample in log.samples if top_m <= sample.depth_m < bottom_m]
        halfway_m = [round((a.depth_m + b.depth_m) / 2, 5) for a, b in pairwise(tests)]
        spans = pairwise([top_m, *halfway_m, bottom_m])
        for (depth_m, n_value, note), (top, bottom) in zip(
            tests or [PenetrationTest(math.nan, math.nan, "")], spans, strict=True
        ):
            measured = _nearest(samples, (top + bottom) / 2)
            layers.append(Layer(top, bottom, stratum.soil, n_value, depth_m, note, *measured[1:]))
        top_m = bottom_m
    for period in log.periods:
        age = {"assess": "no", "old_age": period.name} if period.old else _ASSESSED
        layers = changed(layers, period.top_m, period.bottom_m, age)
    return layers


def corrected(
    layers: list[Layer], top_m: float, bottom_m: float, values: Mapping[str, Any]
) -> list[Layer]:
    """With the user's own values between these depths."""
    changes = dict(values)
    if "n_value" in values:
        changes |= {"test_depth_m": math.nan, "assumed": ""}
    if "assess" in values:
        changes["old_age"] = ""
    return changed(layers, top_m, bottom_m, changes | {"corrected": ", ".join(values)})


def changed(
    layers: list[Layer], top_m: float, bottom_m: float, changes: Mapping[str, Any]
) -> list[Layer]:
    """A layer that lies partly between these depths is divided there, unless nothing changes."""
    parts = []
    for layer in layers:
        new = layer._replace(**changes)
        inside = (z for z in (top_m, bottom_m) if _is_within(z, layer) and new != layer)
        for top, bottom in pairwise([layer.top_m, *inside, layer.bottom_m]):
            part = new if top_m <= (top + bottom) / 2 < bottom_m else layer
            parts.append(part._replace(top_m=top, bottom_m=bottom))
    return parts


def with_n_throughout(
    layers: list[Layer], class_of: Callable[[str], str], untested_n: Mapping[str, float]
) -> list[Layer]:
    """An untested stratum takes the nearest test in its class of soil, or else `untested_n`."""
    tested = [layer for layer in layers if not math.isnan(layer.test_depth_m)]

    def filled(layer: Layer) -> Layer:
        soil_class, middle_m = class_of(layer.soil), (layer.top_m + layer.bottom_m) / 2
        if alike := [other for other in tested if class_of(other.soil) == soil_class]:
            test = min(alike, key=lambda other: abs(other.test_depth_m - middle_m))
            note = f"no test in this stratum; N from {test.test_depth_m:g} m"
            return layer._replace(
                n_value=test.n_value, test_depth_m=test.test_depth_m, assumed=note
            )
        note = f"no test in any {soil_class}; N assumed"
        return layer._replace(n_value=untested_n[soil_class], assumed=note, n_assumed=True)

    return [filled(layer) if math.isnan(layer.n_value) else layer for layer in layers]


def _is_within(depth_m: float, layer: Layer) -> bool:
    return layer.top_m + _SAME_DEPTH_M < depth_m < layer.bottom_m - _SAME_DEPTH_M


def _nearest(samples: list[Sample], depth_m: float) -> Sample:
    """Each property from the nearest sample of the stratum in which it was measured."""
    ordered = sorted(samples, key=lambda sample: abs(sample.depth_m - depth_m))
    properties = zip(*ordered, [math.nan] * len(Sample._fields), strict=True)
    return Sample._make(
        next((v for v in each if not math.isnan(v)), math.nan) for each in properties
    )
