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


@compiled()
def branch_and_bound(
    cost: Floats,
    profit: Floats,
    limit: float,
    tolerance: float,
    most_nodes: int,
    path: Indices,
    before: Floats,
    is_chosen: Flags,
) -> float:
    """Mark the most profitable items that fit, and return a bound on the profit of any choice.

    The items are in falling order of profit a yen. The search goes depth first: `path` is room for
    the items that it has taken, and `before` for the money left and the profit before each.
    """
    left, total, best = limit, 0.0, 0.0
    depth = item = 0
    first_bound = 0.0
    for node in range(most_nodes):
        # Take items while they fit. With a part of the next, they bound all that can follow.
        while item < len(cost) and cost[item] > left:
            item += 1
        first_depth = depth
        while item < len(cost) and cost[item] <= left:
            path[depth] = item
            before[depth, 0], before[depth, 1] = left, total
            left -= cost[item]
            total += profit[item]
            depth += 1
            item += 1
        bound = total + (left * profit[item] / cost[item] if item < len(cost) else 0.0)
        if node == 0:
            first_bound = bound
        if total > best:
            best = total
            for other in range(len(cost)):
                is_chosen[other] = False
            for step in range(depth):
                is_chosen[path[step]] = True
        if bound > best * (1 + tolerance):
            continue
        # Nothing better lies this way, so leave out the last item that was taken before it.
        if first_depth == 0:
            return best * (1 + tolerance)
        depth = first_depth - 1
        item = path[depth] + 1
        left, total = before[depth, 0], before[depth, 1]
    return first_bound
