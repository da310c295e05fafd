"""The compiled loops of the plan. Each takes items in a given order, within a limit."""

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.compiled import compiled


@compiled()
def take_while_fitting(
    order: Indices, owner: Indices, spends: Floats, left: Floats, is_served: Flags, taken: Flags
) -> None:
    """Mark in `taken` each place of `order` whose item fits, and whose owner has none yet.

    `spends` is [budget, item], and `left` starts as the budgets.
    """
    for place in range(len(order)):
        item = order[place]
        fits = not is_served[owner[item]]
        for budget in range(len(left)):
            fits = fits and spends[budget, item] <= left[budget]
        if fits:
            for budget in range(len(left)):
                left[budget] -= spends[budget, item]
            is_served[owner[item]] = True
            taken[place] = True


@compiled()
def upgrade_while_fitting(
    owner: Indices,
    from_item: Indices,
    to_item: Indices,
    added_cost: Floats,
    budget: float,
    chosen: Indices,
) -> int:
    """Make each upgrade that fits and that starts from its owner's item in `chosen`.

    Return the position of the first that was passed over, or -1 if none was.
    """
    first_passed_over = -1
    for upgrade in range(len(owner)):
        if chosen[owner[upgrade]] == from_item[upgrade] and added_cost[upgrade] <= budget:
            chosen[owner[upgrade]] = to_item[upgrade]
            budget -= added_cost[upgrade]
        elif first_passed_over < 0:
            first_passed_over = upgrade
    return first_passed_over
