"""Buildings: by their seismic index Is (Yoshii, Nakagawa, Uchida and Feng), or else by class."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from georisk.chart import Text
from georisk.measures import Floats
from georisk.models import building_classes as classes
from georisk.models import values
from georisk.models.building_columns import COLUMNS, cost_item
from georisk.models.kind import AS_IS, REGISTER, AssetKind, Context, Fragility, Job, Settings
from georisk.problems import Problems
from georisk.readers.assumed import Assumption, assume

MEDIAN_PGV_CM_S = np.array([100.0, 150.0, 200.0])  # V0 of each state, at Is = 0.4
DAMAGE_LOG_SD = 0.6
# Mean and log standard deviation of Is in the building stock (Tables 1 and 4).
UNSURVEYED = {"apartment": (0.585, 0.516), "office": (0.740, 0.476)}
_USE_NAMES = {"共同住宅": "apartment", "集合住宅": "apartment", "事務所": "office"}


class BuildingSettings(Settings):
    motion_log_sd: float = Field(0.345, ge=0, le=2, description="ζA, scatter of ground motion")
    surveyed_log_sd: float = Field(0.240, ge=0, le=2, description="ζB of a surveyed building")
    unsurveyed: Literal["stock", "class"] = Field(
        "stock",
        description="a concrete office or apartment block that has a year but no Is takes the "
        "paper's mean Is of the stock, or its class as other buildings do",
    )
    old_code_year: int = Field(
        1971, ge=1900, le=1981, description="of a building known only as 旧耐震 (assumed)"
    )
    half_loss_ratio: float = Field(0.5, ge=0, le=10, description="of 半壊 (Tokyo's 2022 estimate)")
    total_loss_ratio: float = Field(1.0, ge=0, le=10, description="of 全壊 (likewise)")


def damage_probability(pgv_cm_s: Floats, is_value: Floats) -> Floats:
    """Eq. 1, as [building, state, level]."""
    from scipy.special import ndtr

    median = MEDIAN_PGV_CM_S * is_value[:, None] / 0.4
    return np.asarray(ndtr((np.log(pgv_cm_s) - np.log(median)[..., None]) / DAMAGE_LOG_SD))


def weak_is(is_value: Floats, motion_log_sd: float, capacity_log_sd: Floats) -> Floats:
    """Eq. 4 and 5: Is90, which nine buildings in ten exceed."""
    zeta = np.hypot(motion_log_sd, capacity_log_sd)
    return np.asarray(is_value * np.exp(-1.2816 * zeta - 0.5 * zeta**2))


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    settings, problems = context.settings, context.problems
    index = rows["retrofitted_is_value"].fillna(rows["is_value"])
    use = rows["use"].str.normalize("NFKC").str.lower().replace(_USE_NAMES)
    new_code = index.isna() & (rows["seismic_code"] == "new")
    concrete = Assumption("structure", "rc", "assumption, for 新耐震 with no structure")
    rows = assume(rows, new_code & rows["structure"].isna(), concrete, "rc")
    year = classes.class_year(rows, settings.old_code_year)
    has_class = rows["structure"].notna() & year.notna()
    keeps_stock = (
        (rows["structure"] == "rc") & use.isin(UNSURVEYED) & (settings.unsurveyed == "stock")
    )
    # An index of a timber building is not an Is, whatever its column is called.
    classed = has_class & (
        rows["structure"].eq("wood") | (index.isna() & (new_code | ~keeps_stock))
    )
    stock = ~classed & index.isna() & use.isin(UNSURVEYED)
    rows = rows.assign(classed=classed, stock=stock, has_class=has_class, is_used=index)
    _check(rows, problems)

    rows = classes.with_classes(rows, classed, year, context)
    undated = Assumption("built_year", str(settings.old_code_year), "assumption, for 旧耐震")
    rows = assume(
        rows, classed & rows["built_year"].isna() & (rows["seismic_code"] == "old"), undated
    )
    rows["capacity_log_sd"] = settings.surveyed_log_sd
    for name, (mean, log_sd) in UNSURVEYED.items():
        source = f"mean of the stock of {name}s (Yoshii et al.)"
        rows = assume(rows, stock & (use == name), Assumption("is_value", f"{mean:g}", source))
        rows.loc[stock & (use == name), ["is_used", "capacity_log_sd"]] = mean, log_sd

    items = rows["use"].fillna("").astype("category").map(cost_item).astype("str")
    rows = values.with_values(rows, items, rows["floor_area_m2"], "floor area", context)
    problems.at_rows(
        rows[rows["value_yen"].isna()], "value_yen", "is blank; give it, or floor_area_m2"
    )
    # A tree of the user's own is written for the three states, whichever model gives them.
    own_states = classed & rows["event_tree"].isna()
    by_class = {
        "states": ",".join(classes.STATES),
        "failure": classes.STATES[-1],
        "tree": classes.TREE.read_text(encoding="utf-8"),
    }
    return rows.drop(columns=["classed", "stock", "has_class"]).assign(
        **{name: pd.Series(text, rows.index).where(own_states) for name, text in by_class.items()},
        is_used=rows["is_used"].mask(classed),
        evidence=pd.Series(REGISTER, rows.index).where(classed | stock),
        half_loss_ratio=settings.half_loss_ratio,
        total_loss_ratio=settings.total_loss_ratio,
    )


def _check(rows: pd.DataFrame, problems: Problems) -> None:
    classed, stock, indexed = rows["classed"], rows["stock"], rows["is_used"].notna()
    problems.at_rows(
        rows[~classed & ~stock & ~indexed],
        "is_value",
        "is blank; give it, or `built_year` and a `structure` of wood, rc, steel or light_steel, "
        "which `defaults` may supply. Failing those, a `use` of apartment or office takes the mean "
        "Is of the stock",
    )
    problems.at_rows(
        rows[classed & indexed],
        "is_value",
        "is not used: the model of Is is for concrete, so this timber building takes its class",
        "warning",
    )
    problems.at_rows(
        rows[
            ~classed & (stock | indexed) & rows["structure"].notna() & (rows["structure"] != "rc")
        ],
        "structure",
        lambda row: (
            f"is {row['structure']}, but the model of concrete buildings is used"
            + (
                ", on its Is"
                if row["has_class"]
                else "; give `built_year`, and no Is, for its class"
            )
        ),
        "warning",
    )
    problems.at_rows(
        rows[(rows["option"] != AS_IS) & (classed != values.as_it_stands(rows, classed))],
        "is_value",
        "the building and this option are under different models, so the benefit is unreliable; "
        "give the building's own Is, or let the option set `seismic_code` to new",
        "warning",
    )
    for which, column, message in (
        (
            classed & (~classed & (rows["option"] == AS_IS)).any(),
            "structure",
            "gives the class of {} building(s). The classes lose two to three times what the model "
            "of Is does for a like building, so compare the two groups with care",
        ),
        (stock, "is_value", "is blank for {} building(s), which take the mean Is of the stock"),
        (
            stock & rows["has_class"],
            "built_year",
            "is not used for {} concrete office(s) or apartment block(s); set "
            'buildings.unsurveyed = "class" to rank them by it',
        ),
        (
            rows["retrofitted_is_value"].notna(),
            "retrofitted_is_value",
            "is taken as the Is after finished work, for {} building(s); if the work is only "
            'planned, set columns.retrofitted_is_value = "" in the study',
        ),
    ):
        for file, count in (
            rows["source_file"][which & (rows["option"] == AS_IS)].value_counts().items()
        ):
            problems.warn(message.format(f"{count:,}"), file, column=column)


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    motion_log_sd, is_value = job.settings.motion_log_sd, rows["is_used"].to_numpy()
    # A class's curve holds its members' spread already, so only the motion's scatter weakens it.
    weakness = weak_is(np.ones(1), motion_log_sd, np.zeros(1))
    classed = np.isnan(is_value)
    by_class = [
        classes.collapse_probability(levels, rows[classed])
        for levels in (job.levels, job.levels / weakness)
    ]
    if job.states == classes.STATES:
        mean, weak = by_class
    else:
        is_90 = weak_is(is_value, motion_log_sd, rows["capacity_log_sd"].to_numpy())
        mean, weak = (damage_probability(job.levels, index) for index in (is_value, is_90))
        mean[classed], weak[classed] = (curves[:, [0, 0, 1]] for curves in by_class)
    return Fragility(probability=mean[:, None], weak_probability=weak)


KIND = AssetKind(
    name="buildings",
    label=Text("Building", "建物"),
    measure="pgv",
    ladders=(("minor", "moderate", "severe"),),
    failure=("severe",),
    columns=COLUMNS,
    prepare=prepare,
    fragility=fragility,
    fragility_columns=("is_used", "capacity_log_sd", *classes.PARAMETERS),
    tree=Path(__file__).with_suffix(".toml"),
    settings=BuildingSettings,
    inputs={"building_classes": "curves by structure and year, in place of ours", **values.INPUT},
    input_columns={"building_classes": classes.CLASS_COLUMNS, "unit_costs": values.COST_COLUMNS},
    estimates_value=True,
    surveyed_columns=("is_value", "retrofitted_is_value"),
    list_words="学校|住宅|団地|庁舎|建物|建築|棟|館|センター|building|school|housing",
    least_columns=("structure", "built_year", "floor_area_m2", "use"),
    state_labels={
        "minor": Text("minor", "小破"),
        "moderate": Text("moderate", "中破"),
        "severe": Text("severe", "大破"),
        "half_collapse": Text("half collapse", "半壊"),
        "total_collapse": Text("total collapse", "全壊"),
    },
)
