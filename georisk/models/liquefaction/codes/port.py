"""The port procedure as Chen et al. (2005) turn it into F_L, on a chart that the user supplies.

The equivalent acceleration is the paper's (eq. 11). The equivalent N and its corrections for fines
follow the port standard of 1999 but are unconfirmed, so these codes do not bear its name.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.models.liquefaction.codes.base import Screen
from georisk.tables.files import SourceFile
from georisk.tables.table import Column, read_table

CHART_COLUMNS = (
    Column("fl", "the F_L that the line stands for", required=True, at_least=0, at_most=5),
    Column(
        "acceleration_gal",
        "equivalent acceleration",
        required=True,
        at_least=0,
        aliases=("等価加速度",),
    ),
    Column("n_value", "equivalent N", required=True, at_least=0, aliases=("等価N値",)),
)


class PortChart(NamedTuple):
    """Lines of equal F_L, straight between their points and level beyond them."""

    fl: Floats  # [line], rising
    acceleration_gal: Floats  # [point]
    n_value: Floats  # [line, point]

    def packed(self) -> Floats:
        """Return the chart as one array, for a cell.

        It is a table, row after row: the number of points with their accelerations, and then each
        line's F_L with its N values.
        """
        lines = np.column_stack([self.fl, self.n_value]).ravel()
        return np.concatenate([[len(self.acceleration_gal)], self.acceleration_gal, lines])

    @classmethod
    def unpacked(cls, packed: Floats) -> "PortChart":
        """Return the chart that `packed` wrote."""
        width = int(packed[0]) + 1
        table = np.array(packed, dtype=np.float64).reshape(-1, width)
        return cls(table[1:, 0].copy(), table[0, 1:], table[1:, 1:])

    def lines_at(self, acceleration_gal: Floats) -> Floats:
        """Return the equivalent N on each line at these accelerations, as [..., line]."""
        lines = [np.interp(acceleration_gal, self.acceleration_gal, n) for n in self.n_value]
        return np.stack(lines, axis=-1)

    def critical_gal(self, n_value: Floats) -> Floats:
        """Return the equivalent acceleration at which F_L is 1; infinite if the chart has none."""
        line = [np.interp(1, self.fl, point) for point in self.n_value.T]
        return np.asarray(np.interp(n_value, line, self.acceleration_gal, right=np.inf))

    def safety_factor(self, n_value: float, acceleration_gal: float) -> float:
        """Return F_L, linear in N between the lines, and that of the outer line beyond them."""
        lines = self.lines_at(np.asarray(acceleration_gal))
        return float(self.fl[-1] if n_value >= lines[-1] else np.interp(n_value, lines, self.fl))


@dataclass(frozen=True)
class PortCode:
    """The port procedure for one recorded wave."""

    reduction_per_m: float  # of the shear stress in a rigid column, eq. 11

    @property
    def screen(self) -> Screen:
        return Screen(max_water_table_m=20)

    def load(self, depth_m: Floats, magnitude: Floats) -> Floats:
        """Return the equivalent acceleration over PGA σv / σ'v."""
        return 0.7 * (1 - self.reduction_per_m * depth_m)


OFUNATO = PortCode(0.019)
HACHINOHE = PortCode(0.026)


def equivalent_n(
    n_value: Floats, fines_pct: Floats, plasticity_index: Floats, effective_kpa: Floats
) -> Floats:
    """Return N65, corrected for fines. Where two corrections apply, the lower is taken."""
    excess_kpa = effective_kpa - 65
    n65 = np.maximum(n_value - 0.019 * excess_kpa, 0) / (0.0041 * excess_kpa + 1)
    by_fines = n65 / np.interp(fines_pct, [5, 15], [1, 0.5])
    by_plasticity = n_value + 8 + 0.4 * (plasticity_index - 10)
    plastic = np.where(plasticity_index >= 20, by_plasticity, np.minimum(by_fines, by_plasticity))
    return np.where((fines_pct >= 15) & (plasticity_index >= 10), plastic, by_fines)


def read_chart(file: SourceFile) -> PortChart:
    """Read the points of a chart, or raise `InputError` if its lines make no sense."""
    problems = Problems()
    points = read_table(file, CHART_COLUMNS, problems).sort_values(["fl", "acceleration_gal"])
    problems.raise_errors()
    if not (points["fl"].min() == 0 and points["fl"].max() >= 1):
        raise InputError.at(
            Message("chart-lines-missing", "needs a line for F_L = 0 and one for at least 1"),
            file.name,
            None,
            "fl",
        )
    by_line = points.groupby("fl")
    problems.error_at(
        points[points.duplicated(["fl", "acceleration_gal"])],
        "acceleration_gal",
        Message("chart-point-twice", "is given twice for this line; move one point by 1 Gal"),
    )
    problems.error_at(
        points[by_line["n_value"].diff() < 0],
        "n_value",
        Message("chart-line-falls", "falls along its line; N can only rise"),
    )
    problems.error_at(
        by_line.head(1).query("n_value > 0"),
        "n_value",
        Message(
            "chart-starts-above-zero",
            "starts its line above 0, so that ground would liquefy at rest; add the point where N "
            "= 0",
        ),
    )
    problems.raise_errors()
    accelerations = np.unique(points["acceleration_gal"])
    lines = [
        np.interp(accelerations, line["acceleration_gal"], line["n_value"]) for _, line in by_line
    ]
    if any((upper < lower).any() for lower, upper in pairwise(lines)):
        raise InputError.at(
            Message("chart-lines-cross", "has lines that cross; a higher F_L needs a higher N"),
            file.name,
        )
    return PortChart(np.unique(points["fl"]), accelerations, np.array(lines))
