"""Choose each building's model from what its register gives, and say where that is in doubt."""

from collections.abc import Callable

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS, REGISTER, as_it_stands
from georisk.models import values
from georisk.models.buildings import classes
from georisk.models.buildings.inputs import cost_item
from georisk.models.buildings.seismic_index import UNSURVEYED
from georisk.models.kind import Context
from georisk.tables.assumed import Assumption, assume

_USE_NAMES = {"共同住宅": "apartment", "集合住宅": "apartment", "事務所": "office"}


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    settings, problems = context.settings, context.problems
    index = rows["retrofitted_is_value"].fillna(rows["is_value"])
    use = rows["use"].str.normalize("NFKC").str.lower().replace(_USE_NAMES)
    new_code = index.isna() & (rows["seismic_code"] == "new")
    concrete = Assumption("structure", "rc", Phrase("assumption, for 新耐震 with no structure"))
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
    undated = Assumption(
        "built_year", str(settings.old_code_year), Phrase("assumption, for 旧耐震")
    )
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
    problems.error_at(
        rows[rows["value_yen"].isna()],
        "value_yen",
        Message("blank-value", "is blank; give it, or floor_area_m2"),
    )
    # A tree of the user's own is written for the three states, whichever model gives them.
    own_states = classed & rows["event_tree"].isna()
    by_class = {
        "states": ",".join(classes.STATES),
        "failure": classes.STATES[-1],
        "tree": classes.event_tree(settings.half_loss_ratio, settings.total_loss_ratio),
    }
    return rows.drop(columns=["classed", "stock", "has_class"]).assign(
        **{name: pd.Series(text, rows.index).where(own_states) for name, text in by_class.items()},
        is_used=rows["is_used"].mask(classed),
        evidence=pd.Series(REGISTER, rows.index).where(classed | stock),
    )


def _check(rows: pd.DataFrame, problems: Problems) -> None:
    classed, stock, indexed = rows["classed"], rows["stock"], rows["is_used"].notna()
    problems.error_at(
        rows[~classed & ~stock & ~indexed],
        "is_value",
        Message(
            "blank-is-value",
            "is blank; give it, or `built_year` and a `structure` of wood, rc, steel or "
            "light_steel, which `defaults` may supply. Failing those, a `use` of apartment or "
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

    def warn_by_file(which: pd.Series, column: str, message: Callable[[int], Message]) -> None:
        counts = rows["source_file"][which & (rows["option"] == AS_IS)].value_counts()
        for file, count in counts.items():
            problems.warn(message(count), file, column=column)

    warn_by_file(
        classed & (~classed & (rows["option"] == AS_IS)).any(),
        "structure",
        lambda count: Message(
            "buildings-two-models",
            "gives the class of {count:,} building(s). The classes lose two to three times what "
            "the model of Is does for a like building, so compare the two groups with care",
            count=count,
        ),
    )
    warn_by_file(
        stock,
        "is_value",
        lambda count: Message(
            "is-of-stock",
            "is blank for {count:,} building(s), which take the mean Is of the stock",
            count=count,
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
        rows["retrofitted_is_value"].notna(),
        "retrofitted_is_value",
        lambda count: Message(
            "retrofit-taken-as-done",
            "is taken as the Is after finished work, for {count:,} building(s); if the work is "
            'only planned, set columns.retrofitted_is_value = "" in the study',
            count=count,
        ),
    )
