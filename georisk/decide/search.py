"""The best choice of at most one item an asset, within limits on spending, by SciPy's MILP."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georisk.core.arrays import Flags, Floats, Indices


@dataclass(frozen=True)
class Choice:
    """The items that a solver chose, and how far from the best they may be."""

    items: Indices
    gap: float  # how much more value there might be; 0 if this is proved the best

    @classmethod
    def under(cls, bound: float, items: Indices, value: float) -> "Choice":
        """Return the choice of these items of this value, given one that no choice passes."""
        gap = bound - value
        return cls(np.sort(items), gap if gap > 1e-9 * abs(bound) else 0.0)


class Interest(NamedTuple):
    """The cost of paying ahead, where each limit is on the works finished by the end of a year."""

    per_yen: Floats  # of what has been paid ahead by the end of each year
    yearly_room: Floats  # each year's own budget, less the other works that are finished in it


def search(
    owner: Indices,
    must_choose: Flags,
    spends: Floats,
    room: Floats,
    value: Floats,
    seconds: float,
    tolerance: float = 0.0,
    nodes: int | None = None,
    interest: Interest | None = None,
) -> tuple[Flags | None, float]:
    """Return which items are taken, or None if no choice is found, and a bound on any other.

    `must_choose` is by owner, `spends` is [limit, item], and `tolerance` is a share of the value.
    The bound is minus infinity if the choice is proved the best, as no other then passes it.
    A limit on `nodes`, unlike one on time, stops at the same choice on every machine.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    if not len(owner):
        return np.zeros(0, dtype=bool), -np.inf
    # The variables are whether each item is taken, and then any sums that are paid ahead.
    item_count, ahead_count = len(owner), 0 if interest is None else len(room) - 1
    is_item = np.arange(item_count + ahead_count) < item_count
    owners, row = np.unique(owner, return_inverse=True)
    one_item_each = csr_array(
        (np.ones(item_count), (row, np.arange(item_count))), (len(owners), len(is_item))
    )
    # Amounts of yen are too large for the solver's absolute tolerances.
    cost_unit = spends.max() / 1e3
    value_unit = (abs(value).max() or 1) / 1e4
    loss = -value
    constraints = [
        LinearConstraint(one_item_each, must_choose[owners].astype(float), 1),
        LinearConstraint(
            np.pad(spends / cost_unit, [(0, 0), (0, ahead_count)]), -np.inf, room / cost_unit
        ),
    ]
    if interest is not None:
        paid_by_end = np.hstack([spends / cost_unit, np.eye(len(room), ahead_count)])
        paid_in_year = np.diff(paid_by_end, axis=0, prepend=0)
        constraints.append(
            LinearConstraint(paid_in_year[1:], -np.inf, interest.yearly_room[1:] / cost_unit)
        )
        loss = np.append(loss, interest.per_yen[:-1] * cost_unit)
    options = {"mip_rel_gap": tolerance, "node_limit": nodes}
    deadline = time.monotonic() + seconds
    while (seconds_left := deadline - time.monotonic()) > 0:
        result = milp(
            loss / value_unit,
            constraints=constraints,
            integrality=is_item,
            bounds=Bounds(0, np.where(is_item, 1, np.inf)),
            options=options | {"time_limit": seconds_left},
        )
        if result.x is None:
            break
        taken = result.x[:item_count] > 0.5
        if (spends[:, taken].sum(axis=1) <= room).all():
            is_proved = result.success and not tolerance
            return taken, -np.inf if is_proved else -result.mip_dual_bound * value_unit
        # Over the budget by less than the solver can see: rule that plan out.
        ruled_out = np.append(taken, np.zeros(ahead_count))
        constraints.append(LinearConstraint(ruled_out, -np.inf, taken.sum() - 1))
    return None, np.inf
