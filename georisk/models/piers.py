"""Reinforced-concrete bridge piers (Takazawa, Yoshikawa and Shizuma)."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from georisk.core.arrays import Floats
from georisk.core.chart import Text
from georisk.core.measures import GRAVITY_GAL
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.core.settings import Settings
from georisk.loss.fragility import Fragility, lognormal, state_names
from georisk.models.kind import AssetKind, Context, Extras, Job
from georisk.tables.columns import Column

LADDERS = (("foundation",), ("shear",), ("yield", "intermediate", "ultimate"))
STATES = state_names(LADDERS)
MEDIANS = [f"{state}_median_gal" for state in STATES]
LOSS_RATIOS = [f"{state}_loss_ratio" for state in STATES]

# What each median is worked out from, where it is not given.
_NEEDS = {
    "shear_median_gal": ("weight_mn", "shear_capacity_mn"),
    "yield_median_gal": ("weight_mn", "flexural_capacity_mn"),
    "ultimate_median_gal": ("yield_displacement_mm", "ultimate_displacement_mm"),
}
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


def _loss_ratio(default: float, outcome: str) -> float:
    text = f"Loss from {outcome}, over `value_yen`. An assumption."
    return Field(default, ge=0, le=10, description=text)


class PierSettings(Settings):
    foundation_log_sd: float = Field(0.6, ge=0.05, le=2, description="ζ of foundation failure")
    shear_log_sd: float = Field(0.6, ge=0.05, le=2, description="ζ of shear failure")
    flexure_log_sd: float = Field(0.4, ge=0.05, le=2, description="ζ of the flexural states")
    intermediate_position: float = Field(
        0.5,
        gt=0,
        lt=1,
        description="Where the intermediate state lies between yield (0) and ultimate (1) "
        "displacement. An assumption.",
    )
    foundation_loss_ratio: float = _loss_ratio(1.0, "foundation failure")
    shear_loss_ratio: float = _loss_ratio(1.0, "shear failure")
    yield_loss_ratio: float = _loss_ratio(0.1, "flexural yield")
    intermediate_loss_ratio: float = _loss_ratio(0.3, "intermediate flexural damage")
    ultimate_loss_ratio: float = _loss_ratio(1.0, "ultimate flexure")


def strength_median_gal(capacity_mn: Floats, weight_mn: Floats, response_factor: Floats) -> Floats:
    """The PGA at which the inertia force reaches the capacity."""
    return GRAVITY_GAL * capacity_mn / weight_mn / response_factor


def ductile_median_gal(yield_median_gal: Floats, ductility: Floats) -> Floats:
    """The PGA at which a yielded pier reaches this ductility, by the equal-energy rule."""
    return yield_median_gal * np.sqrt(2 * ductility - 1)


def medians(rows: pd.DataFrame, intermediate_position: float) -> pd.DataFrame:
    """Each state's median: as given, or else from the capacities."""
    shear, yielding = (
        rows[median].fillna(
            strength_median_gal(rows[capacity], rows["weight_mn"], rows["response_factor"])
        )
        for median, capacity in (
            ("shear_median_gal", "shear_capacity_mn"),
            ("yield_median_gal", "flexural_capacity_mn"),
        )
    )
    ductility = (rows["ultimate_displacement_mm"] / rows["yield_displacement_mm"]).clip(lower=1)
    ultimate = rows["ultimate_median_gal"].fillna(ductile_median_gal(yielding, ductility))
    # By the same rule the square of a median is linear in displacement.
    between = np.sqrt(yielding**2 + intermediate_position * (ultimate**2 - yielding**2))
    intermediate = rows["intermediate_median_gal"].fillna(between)
    found = (rows["foundation_median_gal"], shear, yielding, intermediate, ultimate)
    return pd.DataFrame(dict(zip(MEDIANS, found, strict=True)))


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    used = medians(rows, context.settings.intermediate_position)
    _check(rows, used, context.problems)
    _check_options(rows, context.problems)
    context.tables[MEDIANS_TABLE.name] = rows[["asset_id", "option"]].join(used)
    ratios = {name: getattr(context.settings, name) for name in LOSS_RATIOS}
    return rows.assign(**used, **ratios)


def _check(rows: pd.DataFrame, used: pd.DataFrame, problems: Problems) -> None:
    for median, needs in _NEEDS.items():
        for column in needs:
            lacking = rows[rows[median].isna() & rows[column].isna()]
            problems.at_rows(lacking, column, f"is blank; give it, or {median}")
    problems.at_rows(
        rows[rows["ultimate_displacement_mm"] < rows["yield_displacement_mm"]],
        "ultimate_displacement_mm",
        lambda row: (
            f"{row['ultimate_displacement_mm']:g} is less than the yield displacement "
            f"({row['yield_displacement_mm']:g})"
        ),
    )
    flexure = used[MEDIANS[2:]]
    falling = (flexure.diff(axis=1) < -1e-9).any(axis=1)
    problems.at_rows(
        rows.assign(**used)[falling],
        "ultimate_median_gal",
        lambda row: (
            "the medians of yield, intermediate and ultimate must rise, but are "
            + ", ".join(f"{row[name]:,.0f}" for name in flexure)
        ),
    )
    for name in ("shear_median_gal", "yield_median_gal"):
        odd = used[name].notna() & ~used[name].between(*_USUAL_MEDIAN_GAL)
        problems.at_rows(
            rows.assign(median=used[name])[odd],
            name,
            lambda row: (
                f"comes to {row['median']:,.3g} Gal, which is unlike a pier; "
                "are the weight and the capacities all in MN?"
            ),
            "warning",
        )
    unassessed = rows[(rows["option"] == AS_IS) & rows["foundation_median_gal"].isna()]
    if len(unassessed):
        problems.warn(
            f"is blank for {len(unassessed)} pier(s), whose foundations are taken never to fail",
            unassessed["source_file"].iloc[0],
            column="foundation_median_gal",
        )


def _check_options(rows: pd.DataFrame, problems: Problems) -> None:
    """Work whose benefit would come out as nothing, only because of how the pier is described."""
    standing = rows[rows["option"] == AS_IS].drop_duplicates("asset_id").set_index("asset_id")
    options = rows[(rows["option"] != AS_IS) & rows["asset_id"].isin(standing.index)]
    before = standing.loc[options["asset_id"]].set_axis(options.index)
    for median, needs in _NEEDS.items():
        for column in needs:
            changed = options[column].notna() & (options[column] != before[column])
            problems.at_rows(
                options[changed & (options[median] == before[median])],
                column,
                f"does not move {median}, which this pier gives outright; change that too",
                "warning",
            )
    problems.at_rows(
        options[options["foundation_median_gal"].notna() & before["foundation_median_gal"].isna()],
        "foundation_median_gal",
        "is blank for the pier as it stands, so this option could only add risk; give both",
    )


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    settings = job.settings
    log_sd = np.array(
        [settings.foundation_log_sd, settings.shear_log_sd, *[settings.flexure_log_sd] * 3]
    )
    median = rows[MEDIANS].fillna(np.inf).to_numpy(dtype=np.float64)
    return Fragility(lognormal(job.levels, np.log(median), log_sd)[:, None])


def _force(name: str, doc: str, *aliases: str) -> Column:
    return Column(name, doc, above=0, at_most=1000, aliases=aliases, what="a pier's force in MN")


def _displacement(name: str, doc: str, alias: str) -> Column:
    what = "a pier's displacement in mm"
    return Column(name, doc, at_least=1, at_most=10_000, aliases=(alias,), what=what)


_LABELS = {
    "foundation": Text("foundation failure", "基礎破壊"),
    "shear": Text("shear failure", "せん断破壊"),
    "yield": Text("flexural yield", "曲げ降伏"),
    "intermediate": Text("intermediate flexure", "曲げ中破"),
    "ultimate": Text("ultimate flexure", "曲げ終局"),
}

KIND = AssetKind(
    name="piers",
    label=Text("Bridge pier", "橋脚"),
    measure="pga",
    ladders=LADDERS,
    failure=("foundation", "shear", "ultimate"),
    columns=(
        _force("weight_mn", "equivalent weight W", "等価重量"),
        _force("shear_capacity_mn", "shear capacity Ps", "せん断耐力"),
        _force("flexural_capacity_mn", "flexural capacity Pu", "曲げ耐力"),
        _displacement("yield_displacement_mm", "displacement δy at yield", "降伏変位"),
        _displacement("ultimate_displacement_mm", "ultimate displacement δu", "終局変位"),
        Column(
            "response_factor",
            "elastic response acceleration over PGA; divides the medians that come from "
            "capacities. The default is an assumption",
            default=1.0,
            at_least=0.1,
            at_most=10,
            aliases=("応答倍率",),
        ),
        *(
            Column(
                f"{state}_median_gal",
                f"median PGA of {label.en}; blank: "
                + ("it never happens" if state == "foundation" else "from the capacities"),
                at_least=10,
                at_most=100_000,
                aliases=(f"{label.ja}中央値",),
                what="a PGA in Gal",
            )
            for state, label in _LABELS.items()
        ),
    ),
    value="required",
    settings=PierSettings,
    prepare=prepare,
    fragility=fragility,
    fragility_columns=MEDIANS,
    tree=Path(__file__).with_suffix(".toml"),
    extras=Extras(
        surveyed_columns=(*MEDIANS[1:], *{column for needs in _NEEDS.values() for column in needs}),
        list_words="橋脚|pier",
        tables=(MEDIANS_TABLE,),
        state_labels=_LABELS,
    ),
)
