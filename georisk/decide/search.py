"""The best choice of at most one item an asset, within limits on spending, by SciPy's MILP."""

import time
from dataclasses import dataclass

import numpy as np

from georisk.core.arrays import Flags, Floats, Indices


@dataclass(frozen=True)
class Choice:
    """The items that a solver chose, and how far from the best they may be."""

    items: Indices
    gap: float  # how much more value there might be; 0 if this is proved the best

    @classmethod
    def under(cls, bound: float, items: Indices, value: Floats) -> "Choice":
        """Return the choice of these items, given a value that no choice passes."""
        gap = bound - value[items].sum()
        return cls(np.sort(items), gap if gap > 1e-9 * abs(bound) else 0.0)


def search(
    owner: Indices,
    must_choose: Flags,
    spends: Floats,
    room: Floats,
    value: Floats,
    seconds: float,
    tolerance: float = 0.0,
    nodes: int | None = None,
) -> tuple[Flags | None, float]:
    """Return which items are taken, or None if no choice is found, and a bound on the value.

    `must_choose` is by owner, `spends` is [limit, item], and `tolerance` is a share of the value.
    A limit on `nodes`, unlike one on time, stops at the same choice on every machine.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    if not len(owner):
        return np.zeros(0, dtype=bool), 0.0
    owners, row = np.unique(owner, return_inverse=True)
    one_item_each = csr_array((np.ones(len(owner)), (row, np.arange(len(owner)))))
    # Amounts of yen are too large for the solver's absolute tolerances.
    cost_unit = spends.max() / 1e3
    value_unit = (abs(value).max() or 1) / 1e4
    constraints = [
        LinearConstraint(one_item_each, must_choose[owners].astype(float), 1),
        LinearConstraint(spends / cost_unit, -np.inf, room / cost_unit),
    ]
    options = {"mip_rel_gap": tolerance, "node_limit": nodes}
    deadline = time.monotonic() + seconds
    while (seconds_left := deadline - time.monotonic()) > 0:
        result = milp(
            -value / value_unit,
            constraints=constraints,
            integrality=1,
            bounds=Bounds(0, 1),
            options=options | {"time_limit": seconds_left},
        )
        if result.x is None:
            break
        taken = result.x > 0.5
        if (spends[:, taken].sum(axis=1) <= room).all():
            is_proved = result.success and not tolerance
            bound = value[taken].sum() if is_proved else -result.mip_dual_bound * value_unit
            return taken, bound
        # Over the budget by less than the solver can see: rule that plan out.
        constraints.append(LinearConstraint(taken.astype(float), -np.inf, taken.sum() - 1))
    return None, np.inf
