"""A code of the user's own: tables in study.toml, so that it is data and travels with the job."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.models.liquefaction.codes.base import Screen

Points = tuple[tuple[float, float], ...]


def _rising(points: Points) -> Points:
    if not points or (np.diff([x for x, _ in points]) <= 0).any():
        raise ValueError(
            Message(
                "code-table-order",
                "expected pairs [x, y] with x rising, such as [[0, 1.0], [20, 0.7]]",
            )
        )
    return points


def _positive(points: Points) -> Points:
    if any(y <= 0 for _, y in points):
        raise ValueError(Message("code-factor-not-positive", "every factor must be more than 0"))
    return points


Table = Annotated[Points, AfterValidator(_rising)]
Factors = Annotated[Table, AfterValidator(_positive)]
_ONE = ((1.0, 1.0),)  # a table that is 1 everywhere
_ZERO = ((1.0, 0.0),)


class OwnCode(Screen):
    """A code given as tables, each linear between its points and level beyond them."""

    n_factor_by_stress_kpa: Factors = Field(_ONE, description="N1 / N against σ'v")
    n_factor_by_fines_pct: Factors = Field(_ONE, description="c1 of Na = c1 N1 + c2")
    n_added_by_fines_pct: Table = Field(_ZERO, description="c2 of Na = c1 N1 + c2")
    resistance_by_n: Table = Field(description="R against Na")
    resistance_added_by_d50_mm: Table = Field(_ZERO, description="added to R; linear in log D50")
    resistance_added_by_fines_pct: Table = Field(_ZERO, description="added to R")
    load_by_depth_m: Factors = Field(description="L over (PGA / g)(σv / σ'v): rd and any factor")

    @model_validator(mode="after")
    def _d50_has_a_logarithm(self) -> "OwnCode":
        if self.resistance_added_by_d50_mm[0][0] <= 0:
            raise ValueError(
                Message(
                    "code-d50-not-positive",
                    "every D50 of resistance_added_by_d50_mm must be more than 0",
                )
            )
        return self

    @property
    def screen(self) -> Screen:
        return self

    def resistances(
        self, n_value: Floats, fines_pct: Floats, log_d50: Floats, effective_kpa: Floats
    ) -> Floats:
        """Return R for these values, which broadcast."""
        n1 = n_value * _interpolated(self.n_factor_by_stress_kpa, effective_kpa)
        c1 = _interpolated(self.n_factor_by_fines_pct, fines_pct)
        na = c1 * n1 + _interpolated(self.n_added_by_fines_pct, fines_pct)
        d50_mm, added = np.transpose(self.resistance_added_by_d50_mm)
        by_grain = np.interp(log_d50, np.log10(d50_mm), added)
        by_fines = _interpolated(self.resistance_added_by_fines_pct, fines_pct)
        return np.asarray(_interpolated(self.resistance_by_n, na) + by_grain + by_fines)

    def load(self, depth_m: Floats, magnitude: Floats) -> Floats:
        """Return L over (PGA / g)(σv / σ'v)."""
        return _interpolated(self.load_by_depth_m, depth_m)


def _interpolated(table: Points, x: Floats) -> Floats:
    xs, ys = np.transpose(table)
    return np.asarray(np.interp(x, xs, ys))
