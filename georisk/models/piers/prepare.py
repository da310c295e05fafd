"""Give each pier its medians, and check what they are worked out from."""

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS, is_in
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.models.kind import Context
from georisk.models.piers.fragility import MEDIANS, medians
from georisk.models.piers.inputs import STATES

LOSS_RATIOS = [f"{state}_loss_ratio" for state in STATES]

# What each median is worked out from, where it is not given.
_NEEDS = {
    "shear_median_gal": ("weight_mn", "shear_capacity_mn"),
    "yield_median_gal": ("weight_mn", "flexural_capacity_mn"),
    "ultimate_median_gal": ("yield_displacement_mm", "ultimate_displacement_mm"),
}
SURVEYED_COLUMNS = (*MEDIANS[1:], *{column for needs in _NEEDS.values() for column in needs})
_USUAL_MEDIAN_GAL = (50, 10_000)

MEDIANS_TABLE = TableSchema(
    "pier_medians",
    "The surface PGA at which half of such piers reach each state, as used",
    {
        "asset_id": (TEXT, "the pier"),
        "option": (TEXT, "`as_is`, or the option"),
        **dict.fromkeys(MEDIANS, (NUMBER, "given, or from the capacities")),
        "foundation_median_gal": (NUMBER, "as given; blank if the foundation is not assessed"),
    },
)


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the rows with every median and loss ratio filled in."""
    medians_gal = medians(rows, context.settings.intermediate_position)
    _check(rows, medians_gal, context.problems)
    _check_options(rows, context.problems)
    context.tables[MEDIANS_TABLE.name] = rows[["asset_id", "option"]].join(medians_gal)
    ratios = {name: getattr(context.settings, name) for name in LOSS_RATIOS}
    # A median given outright comes from the user's own analysis, which has any limit in it.
    limited = rows["shear_median_gal"].isna() & (context.settings.shear == "limited")
    return rows.assign(**medians_gal, **ratios, shear_limited=limited)


def _check(rows: pd.DataFrame, medians_gal: pd.DataFrame, problems: Problems) -> None:
    for median, needs in _NEEDS.items():
        for column in needs:
            lacking = rows[rows[median].isna() & rows[column].isna()]
            problems.error_at(
                lacking,
                column,
                Message("blank-capacity", "is blank; give it, or {median}", median=median),
            )
    problems.error_at(
        rows[rows["ultimate_displacement_mm"] < rows["yield_displacement_mm"]],
        "ultimate_displacement_mm",
        lambda row: Message(
            "displacements-reversed",
            "{ultimate_displacement_mm:g} is less than the yield displacement "
            "({yield_displacement_mm:g})",
            ultimate_displacement_mm=row["ultimate_displacement_mm"],
            yield_displacement_mm=row["yield_displacement_mm"],
        ),
    )
    flexure = medians_gal[MEDIANS[2:]]
    falling = (flexure.diff(axis=1) < -1e-9).any(axis=1)
    problems.error_at(
        rows.assign(**medians_gal)[falling],
        "ultimate_median_gal",
        lambda row: Message(
            "pier-medians-fall",
            "the medians of yield, intermediate and ultimate must rise, but are "
            "{yield_median_gal:,.0f}, {intermediate_median_gal:,.0f}, {ultimate_median_gal:,.0f}",
            yield_median_gal=row["yield_median_gal"],
            intermediate_median_gal=row["intermediate_median_gal"],
            ultimate_median_gal=row["ultimate_median_gal"],
        ),
    )
    for name in ("shear_median_gal", "yield_median_gal"):
        odd = medians_gal[name].notna() & ~medians_gal[name].between(*_USUAL_MEDIAN_GAL)
        problems.warn_at(
            rows.assign(median=medians_gal[name])[odd],
            name,
            lambda row: Message(
                "pier-median-odd",
                "comes to {median:,.3g} Gal, which is unlike a pier; are the weight and the "
                "capacities all in MN?",
                median=row["median"],
            ),
        )
    unassessed = rows[(rows["option"] == AS_IS) & rows["foundation_median_gal"].isna()]
    if len(unassessed):
        problems.warn(
            Message(
                "foundation-not-assessed",
                "is blank for {count} pier(s), whose foundations are taken never to fail",
                count=len(unassessed),
            ),
            unassessed["source_file"].iloc[0],
            column="foundation_median_gal",
        )


def _check_options(rows: pd.DataFrame, problems: Problems) -> None:
    """Remark on options that would show no benefit, only because of how the pier is described."""
    standing = rows[rows["option"] == AS_IS].drop_duplicates("asset_id").set_index("asset_id")
    options = rows[(rows["option"] != AS_IS) & is_in(rows["asset_id"], standing.index)]
    before = standing.loc[options["asset_id"]].set_axis(options.index)
    for median, needs in _NEEDS.items():
        for column in needs:
            changed = options[column].notna() & (options[column] != before[column])
            problems.warn_at(
                options[changed & (options[median] == before[median])],
                column,
                Message(
                    "option-median-given",
                    "does not move {median}, which this pier gives outright; change that too",
                    median=median,
                ),
            )
    problems.error_at(
        options[options["foundation_median_gal"].notna() & before["foundation_median_gal"].isna()],
        "foundation_median_gal",
        Message(
            "option-foundation-only",
            "is blank for the pier as it stands, so this option could only add risk; give both",
        ),
    )
