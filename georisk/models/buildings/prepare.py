"""Choose each building's model from what its register gives, and remark on poor fits."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS, REGISTER, as_it_stands
from georisk.loss.ladder_tree import ladder_tree
from georisk.models import lives, values
from georisk.models.buildings import classes, states
from georisk.models.buildings.inputs import STOCKS, BuildingSettings, cost_item
from georisk.models.kind import OF_CLASS, Context
from georisk.models.retrofit import FULL, NONE, PARTIAL, current_status
from georisk.tables.assumed import Assumption, assume

_USE_NAMES = {"共同住宅": "apartment", "集合住宅": "apartment", "事務所": "office"}


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the rows with their Is or their class, their value, and their model's event tree."""
    settings, problems = context.settings, context.problems
    rows = rows.assign(retrofit=current_status(rows, "retrofitted_is_value"))
    # Where the list says that no work has been done, an Is after it is only planned.
    finished_is = rows["retrofitted_is_value"].where(rows["retrofit"] != NONE)
    is_value = finished_is.fillna(rows["is_value"])
    use = rows["use"].str.normalize("NFKC").str.lower().replace(_USE_NAMES)
    new_code = is_value.isna() & ((rows["seismic_code"] == "new") | (rows["retrofit"] == FULL))
    concrete = Assumption("structure", "rc", Phrase("assumption, for 新耐震 with no structure"))
    rows = assume(rows, new_code & rows["structure"].isna(), concrete, "rc")
    year = classes.class_year(rows, settings.old_code_year)
    has_class = rows["structure"].notna() & year.notna()
    keeps_stock = (rows["structure"] == "rc") & use.isin(STOCKS) & (settings.unsurveyed == "stock")
    # An index of a timber building is not an Is, whatever its column is called.
    classed = has_class & (
        rows["structure"].eq("wood") | (is_value.isna() & (new_code | ~keeps_stock))
    )
    stock = ~classed & is_value.isna() & use.isin(STOCKS)
    rows = rows.assign(classed=classed, stock=stock, has_class=has_class, is_used=is_value)
    _check(rows, settings.stock_is == "distribution", problems)

    rows = classes.with_classes(rows, classed, year, context)
    undated = Assumption(
        "built_year", str(settings.old_code_year), Phrase("assumption, for 旧耐震")
    )
    rows = assume(
        rows, classed & rows["built_year"].isna() & (rows["seismic_code"] == "old"), undated
    )
    rows["is_log_sd"] = settings.surveyed_log_sd
    rows["is_distributed"] = stock & (settings.stock_is == "distribution")
    rows[OF_CLASS] = classed | rows["is_distributed"]
    for name in STOCKS:
        distribution = getattr(settings, name)
        members = stock & (use == name)
        source = f"{settings.stock_is} of the stock of {name}s (Yoshii et al.)"
        rows = assume(rows, members, Assumption("is_value", f"{distribution.mean_is:g}", source))
        rows.loc[members, ["is_used", "is_log_sd"]] = distribution.mean_is, distribution.log_sd

    rows = _with_retrofits(rows, settings)

    items = rows["use"].fillna("").astype("category").map(cost_item).astype("str")
    rows = values.with_values(rows, items, rows["floor_area_m2"], "floor area", context)
    problems.error_at(
        rows[rows["value_yen"].isna()],
        "value_yen",
        Message("blank-value", "is blank; give it, or floor_area_m2"),
    )
    rows = lives.with_death_rate(rows, "occupants", lives.WOOD, rows["structure"] == "wood")
    rows = lives.with_death_rate(rows, "occupants", lives.NOT_WOOD)
    # A tree of the user's own is written for the states of Is, whichever model gives them.
    has_class_states = classed & rows["event_tree"].isna()
    by_is, by_class = _declared_by_is(settings), _declared_by_class(settings)
    declared = {
        name: has_class_states.map({True: by_class[name], False: by_is[name]}) for name in by_is
    }
    return rows.drop(columns=["classed", "stock", "has_class"]).assign(
        **declared,
        is_used=rows["is_used"].mask(classed),
        evidence=pd.Series(REGISTER, rows.index).where(classed | stock),
    )


def _with_retrofits(rows: pd.DataFrame, settings: BuildingSettings) -> pd.DataFrame:
    """Raise the Is of each strengthened building that gives none from after the work.

    A partial retrofit raises only `is_severe`, the Is against severe damage and collapse.
    """
    least_is = settings.retrofitted_is
    is_raised = rows["retrofit"].isin([PARTIAL, FULL]) & rows["retrofitted_is_value"].isna()
    is_raised &= ~rows["classed"] & (rows["is_used"] < least_is)
    source = Phrase("assumption: buildings.retrofitted_is")
    rows = assume(rows, is_raised, Assumption("retrofitted_is_value", f"{least_is:g}", source))
    return rows.assign(
        is_used=rows["is_used"].mask(is_raised & (rows["retrofit"] == FULL), least_is),
        is_severe=np.where(is_raised & (rows["retrofit"] == PARTIAL), least_is, np.nan),
    )


def _declared_by_is(settings: BuildingSettings) -> dict[str, str]:
    """Return the columns `states`, `failure` and `tree` under the model of Is."""
    ladder = states.FIVE if settings.all_states else states.THREE
    ratios = {str(state): ratio for state, ratio in settings.loss_ratio.items() if state in ladder}
    return {
        "states": ",".join(ladder),
        "failure": "severe",
        "tree": ladder_tree(ratios, states.LABELS, deadly=("severe", "collapse")),
    }


def _declared_by_class(settings: BuildingSettings) -> dict[str, str]:
    """Return the columns `states`, `failure` and `tree` under the classes."""
    half, total = states.OF_CLASSES
    ratios = {half: settings.half_loss_ratio, total: settings.total_loss_ratio}
    return {
        "states": ",".join(ratios),
        "failure": total,
        "tree": ladder_tree(ratios, states.LABELS, states.UNDER_HALF, (total,)),
    }


def _check(rows: pd.DataFrame, distributed: bool, problems: Problems) -> None:
    """Report the buildings that no model suits, or whose model leaves some of their cells out."""
    classed, stock, indexed = rows["classed"], rows["stock"], rows["is_used"].notna()
    problems.error_at(
        rows[~classed & ~stock & ~indexed],
        "is_value",
        Message(
            "blank-is-value",
            "is blank; give it, or `built_year` and a `structure` such as wood, rc or "
            "steel, which `defaults` may supply. Failing those, a `use` of apartment or "
            "office takes the mean Is of the stock",
        ),
    )
    problems.warn_at(
        rows[classed & indexed],
        "is_value",
        Message(
            "is-of-timber",
            "is not used: the model of Is is for concrete, so this timber building takes its class",
        ),
    )
    problems.warn_at(
        rows[
            ~classed & (stock | indexed) & rows["structure"].notna() & (rows["structure"] != "rc")
        ],
        "structure",
        lambda row: (
            Message(
                "structure-not-concrete",
                "is {structure}, but the model of concrete buildings is used",
                structure=row["structure"],
            )
            + (
                Phrase(", on its Is")
                if row["has_class"]
                else Phrase("; give `built_year`, and no Is, for its class")
            )
        ),
    )
    problems.warn_at(
        rows[(rows["option"] != AS_IS) & (classed != as_it_stands(rows, classed))],
        "is_value",
        Message(
            "option-other-model",
            "the building and this option are under different models, so the benefit is "
            "unreliable; give the building's own Is, or let the option set `seismic_code` to new",
        ),
    )

    def warn_by_file(chosen: pd.Series, column: str, message: Callable[[int], Message]) -> None:
        counts = rows["source_file"][chosen & (rows["option"] == AS_IS)].value_counts()
        for file, count in counts.items():
            problems.warn(message(count), file, column=column)

    warn_by_file(
        classed & (~classed & (rows["option"] == AS_IS)).any(),
        "structure",
        lambda count: Message(
            "buildings-two-models",
            "gives the class of {count:,} building(s). A class can lose several times what the "
            "model of Is does for a like building, above all under the old code, so compare "
            "the two groups with care",
            count=count,
        ),
    )
    warn_by_file(
        stock,
        "is_value",
        lambda count: (
            Message(
                "is-of-stock",
                "is blank for {count:,} building(s), which take the mean Is of the stock",
                count=count,
            )
            + (Phrase(", with its spread") if distributed else "")
        ),
    )
    warn_by_file(
        stock & rows["has_class"],
        "built_year",
        lambda count: Message(
            "built-year-unused",
            "is not used for {count:,} concrete office(s) or apartment block(s); set "
            'buildings.unsurveyed = "class" to rank them by it',
            count=count,
        ),
    )
    warn_by_file(
        rows["retrofitted_is_value"].notna() & rows["retrofit"].isna(),
        "retrofitted_is_value",
        lambda count: Message(
            "retrofit-taken-as-done",
            "is taken as the Is after finished work, for {count:,} building(s); if the work is "
            'only planned, set columns.retrofitted_is_value = "" in the study',
            count=count,
        ),
    )
