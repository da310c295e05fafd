"""A log as layers: each stratum divided among its penetration tests, with what was measured."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from georisk.ground.boreholes.log import Log, PenetrationTest
from georisk.ground.boreholes.samples import Sample

FAR_FROM_TEST_M = 3.0  # assumed
_SAME_DEPTH_M = 0.005
_ASSESSED = {"assess": "yes", "old_age": ""}
_NO_TEST = PenetrationTest(math.nan, math.nan, "")


class Layer(NamedTuple):
    """A range of depths with one soil and one N value."""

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
    """Divide each stratum of a log into layers, halfway between its penetration tests."""
    depths_m = [test.depth_m for test in log.tests]
    layers = []
    top_m = 0.0
    for stratum in log.strata:
        bottom_m = stratum.bottom_m
        tests = log.tests[bisect_left(depths_m, top_m) : bisect_left(depths_m, bottom_m)]
        samples = [sample for sample in log.samples if top_m <= sample.depth_m < bottom_m]
        halfway_m = [
            round((upper.depth_m + lower.depth_m) / 2, 5) for upper, lower in pairwise(tests)
        ]
        spans_m = pairwise([top_m, *halfway_m, bottom_m])
        for test, (upper_m, lower_m) in zip(tests or [_NO_TEST], spans_m, strict=True):
            measured = _nearest_measurements(samples, (upper_m + lower_m) / 2)
            layers.append(
                Layer(
                    top_m=upper_m,
                    bottom_m=lower_m,
                    soil=stratum.soil,
                    n_value=test.n_value,
                    test_depth_m=test.depth_m,
                    assumed=test.note,
                    fines_pct=measured.fines_pct,
                    d50_mm=measured.d50_mm,
                    d10_mm=measured.d10_mm,
                    plasticity_index=measured.plasticity_index,
                    unit_weight_kn_m3=measured.unit_weight_kn_m3,
                )
            )
        top_m = bottom_m
    for period in log.periods:
        age = {"assess": "no", "old_age": period.name} if period.old else _ASSESSED
        layers = _changed_between(layers, period.top_m, period.bottom_m, age)
    return layers


def corrected(
    layers: list[Layer], top_m: float, bottom_m: float, values: Mapping[str, Any]
) -> list[Layer]:
    """Return the layers with the user's own values between these depths."""
    changes = dict(values)
    if "n_value" in values:
        changes |= {"test_depth_m": math.nan, "assumed": ""}
    if "assess" in values:
        changes["old_age"] = ""
    return _changed_between(layers, top_m, bottom_m, changes | {"corrected": ", ".join(values)})


def _changed_between(
    layers: list[Layer], top_m: float, bottom_m: float, changes: Mapping[str, Any]
) -> list[Layer]:
    """Return the layers with these changes between two depths, divided there if need be."""
    parts = []
    for layer in layers:
        changed_layer = layer._replace(**changes)
        cuts_m = [depth_m for depth_m in (top_m, bottom_m) if _is_within(depth_m, layer)]
        if changed_layer == layer:
            cuts_m = []
        for upper_m, lower_m in pairwise([layer.top_m, *cuts_m, layer.bottom_m]):
            part = changed_layer if top_m <= (upper_m + lower_m) / 2 < bottom_m else layer
            parts.append(part._replace(top_m=upper_m, bottom_m=lower_m))
    return parts


def with_n_throughout(
    layers: list[Layer], class_of: Callable[[str], str], untested_n: Mapping[str, float]
) -> list[Layer]:
    """Give each untested layer the N of the nearest test in its class, or else `untested_n`.

    A low N from far away gives way to `untested_n`: a loose crust says little of what is below it.
    """
    tested = [layer for layer in layers if not math.isnan(layer.test_depth_m)]

    def filled(layer: Layer) -> Layer:
        soil_class = class_of(layer.soil)
        middle_m = (layer.top_m + layer.bottom_m) / 2
        note = f"no test in any {soil_class}; N assumed"
        if same_class := [other for other in tested if class_of(other.soil) == soil_class]:
            test = min(same_class, key=lambda other: abs(other.test_depth_m - middle_m))
            is_near = abs(test.test_depth_m - middle_m) <= FAR_FROM_TEST_M
            if is_near or test.n_value >= untested_n[soil_class]:
                note = f"no test in this stratum; N from {test.test_depth_m:g} m"
                return layer._replace(
                    n_value=test.n_value, test_depth_m=test.test_depth_m, assumed=note
                )
            note = f"no test in {soil_class} within {FAR_FROM_TEST_M:g} m; N assumed"
        return layer._replace(n_value=untested_n[soil_class], assumed=note, n_assumed=True)

    return [filled(layer) if math.isnan(layer.n_value) else layer for layer in layers]


def _is_within(depth_m: float, layer: Layer) -> bool:
    return layer.top_m + _SAME_DEPTH_M < depth_m < layer.bottom_m - _SAME_DEPTH_M


def _nearest_measurements(samples: list[Sample], depth_m: float) -> Sample:
    """Return each property from the nearest of the samples in which it was measured."""
    nearest_first = sorted(samples, key=lambda sample: abs(sample.depth_m - depth_m))

    def nearest_value(name: str) -> float:
        values = (getattr(sample, name) for sample in nearest_first)
        return next((value for value in values if not math.isnan(value)), math.nan)

    return Sample._make(map(nearest_value, Sample._fields))
