"""Tell whether a loss that an asset's figure may miss could move a rank or a decision."""

import pandas as pd

_LEAST_SHARE = 0.01  # of the largest annual loss; less moves only ranks that nobody acts on


def could_matter(
    missed_yen: pd.Series,
    ranking: pd.DataFrame,
    options: pd.DataFrame,
    plan: pd.DataFrame,
    top_n: int,
) -> pd.Series:
    """Return for which assets this much more annual loss is worth a warning.

    It is if the asset would then be in the top `top_n`, or if one of its options would be as good
    as the worst in the plan. `missed_yen` is by `asset_id`.
    """
    all_losses_yen = ranking.set_index("asset_id")["annual_loss_yen"]
    loss_yen = all_losses_yen.reindex(missed_yen.index)
    reaches_top = loss_yen + missed_yen >= all_losses_yen.nlargest(top_n).min()
    moves_rank = reaches_top & (missed_yen >= _LEAST_SHARE * all_losses_yen.max())

    best_ratios = options.groupby("asset_id")["benefit_cost_ratio"].max()
    ratio = best_ratios.reindex(missed_yen.index)
    chosen = plan[["asset_id", "option"]].merge(options)
    least_ratio = chosen["benefit_cost_ratio"][chosen["required"] != "yes"].min()
    needed_ratio = 1.0 if pd.isna(least_ratio) else least_ratio
    is_left_out = ~missed_yen.index.isin(plan["asset_id"])
    raised_ratio = ratio * (1 + missed_yen / loss_yen)
    return moves_rank | (is_left_out & (ratio < needed_ratio) & (raised_ratio >= needed_ratio))
