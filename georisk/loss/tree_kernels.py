"""The compiled loops of `outcomes`. Each fills the last array that it is given.

Every sum runs in a fixed order, so that a row's result does not depend on the other rows.
"""

from georisk.core.arrays import Floats, Indices
from georisk.core.compiled import compiled


@compiled()
def path_probabilities(
    reached: Floats,
    ladder_ends: Indices,
    rungs: Indices,
    chances: Floats,
    at_least: Floats,
    probability: Floats,
) -> None:
    """Multiply each outcome's chance by the probability of its range of states on each ladder.

    `ladder_ends` bounds each ladder's part of the states, and `rungs` is [outcome, ladder, 2].
    `at_least` [state + 2, level] is room for the probability of reaching at least so many states.
    """
    levels = range(reached.shape[2])
    for row in range(len(reached)):
        for outcome in range(len(rungs)):
            for level in levels:
                probability[row, outcome, level] = chances[row, outcome]
        for ladder in range(len(ladder_ends) - 1):
            states = reached[row, ladder_ends[ladder] : ladder_ends[ladder + 1]]
            for level in levels:
                at_least[0, level] = 1.0
                at_least[len(states) + 1, level] = 0.0
            # Reaching a worse state is reaching this one, so crossing curves cannot go negative.
            for count in range(len(states), 0, -1):
                state, worse, result = states[count - 1], at_least[count + 1], at_least[count]
                for level in levels:
                    result[level] = max(state[level], worse[level])
            for outcome in range(len(rungs)):
                at_low = at_least[rungs[outcome, ladder, 0]]
                at_high = at_least[rungs[outcome, ladder, 1]]
                result = probability[row, outcome]
                for level in levels:
                    result[level] *= at_low[level] - at_high[level]


@compiled()
def mean_over_outcomes(probability: Floats, amounts: Floats, means: Floats) -> None:
    """Add up the [row, outcome] amounts by their probability at each level."""
    for row in range(len(probability)):
        mean = means[row]
        for level in range(len(mean)):
            mean[level] = 0.0
        for outcome in range(probability.shape[1]):
            chance, amount = probability[row, outcome], amounts[row, outcome]
            for level in range(len(mean)):
                mean[level] += chance[level] * amount


@compiled()
def quantile_of_outcomes(
    probability: Floats,
    costs: Floats,
    cheapest_first: Indices,
    confidence: float,
    below: Floats,
    quantiles: Floats,
) -> None:
    """Find the least cost that is not exceeded with this confidence. `below` is room by level."""
    for row in range(len(probability)):
        quantile, order = quantiles[row], cheapest_first[row]
        for level in range(len(quantile)):
            below[level] = 0.0
            quantile[level] = costs[row, order[0]]
        for place in range(1, len(order)):
            chance = probability[row, order[place - 1]]
            cost = costs[row, order[place]]
            for level in range(len(quantile)):
                below[level] += chance[level]
                quantile[level] = cost if below[level] < confidence else quantile[level]
