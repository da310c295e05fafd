"""Every measure belongs to one peril."""

import pytest

from georisk.core.measures import UNITS
from georisk.core.perils import Peril


def test_each_measure_is_declared_by_exactly_one_peril():
    assert sorted(measure for peril in Peril for measure in peril.measures) == sorted(UNITS)
    assert (Peril.of_measure("pga"), Peril.of_measure("rain_daily")) == ("earthquake", "rain")


def test_an_undeclared_measure_is_not_taken_for_shaking():
    with pytest.raises(KeyError):
        Peril.of_measure("snow_depth")
