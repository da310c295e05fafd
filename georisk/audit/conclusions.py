"""The last steps of `explain`: an asset's risk and rank, how sure they are, and what to do."""

from collections.abc import Iterable, Iterator

import pandas as pd

from georisk.audit.steps import Step
from georisk.core.language import Phrase, Text, from_catalogue
from georisk.models.kind import AssetResult
from georisk.results.answer import loss_with_range
from georisk.results.reader import read_table
from georisk.results.rounding import chance, range_in_yen, rough_yen
from georisk.results.stored import StoredRun

_DOUBTS = {
    "own_strength": Phrase("its own strength"),
    "model": Phrase("the model of its kind"),
    "costs": Phrase("what its damage costs"),
}


def conclusions(run: StoredRun, asset: AssetResult) -> Iterator[Step]:
    yield _risk(run, asset)
    yield Step(Phrase("How sure it is"), list(_doubts(asset)))
    if len(asset.table("options")):
        yield _options(asset)


def _risk(run: StoredRun, asset: AssetResult) -> Step:
    risk, analysis = asset.table("ranking").iloc[0], asset.settings["analysis"]
    lines = [
        Phrase("Annual loss {loss}", loss=loss_with_range(risk)),
        Phrase(
            "Failure probability {annual_failure_probability:.2g} a year, "
            "{horizon_failure_probability:.2g} in {horizon_years} years",
            annual_failure_probability=risk["annual_failure_probability"],
            horizon_failure_probability=risk["horizon_failure_probability"],
            horizon_years=analysis["horizon_years"],
        ),
        Phrase(
            "At the {pml_return_period:g}-year level: NEL {nel_ratio:.2%}, PML {pml_ratio:.2%} of "
            "{reference_yen} yen",
            pml_return_period=analysis["pml_return_period"],
            nel_ratio=risk["nel_ratio"],
            pml_ratio=risk["pml_ratio"],
            reference_yen=f"{risk['reference_yen']:,.0f}",
        ),
        Phrase(
            "Rank {rank:,} of {count:,}", rank=risk["rank"], count=len(read_table(run, "ranking"))
        ),
    ]
    if risk["pml_yen"] < 0.5 <= risk["annual_loss_yen"]:
        lines.insert(
            3, Phrase("PML is 0 as a loss at that level has under a 10 % chance; it can occur.")
        )
    for life in asset.table("lives").itertuples():
        lines.append(
            Phrase(
                "Deaths a year {deaths:.2g}; rank {rank:,.0f} by deaths",
                deaths=life.annual_deaths,
                rank=life.deaths_rank,
            )
        )
    return Step(Phrase("Risk and rank"), lines)


def _doubts(asset: AssetResult) -> Iterator[Phrase]:
    risk, firm = (asset.table(name).iloc[0] for name in ("ranking", "robustness"))
    yield Phrase(
        "Range of rank {best:,} to {worst:,}; chance of the top {top_n} {chance}",
        best=firm["best_rank"],
        worst=firm["worst_rank"],
        top_n=firm["top_n"],
        chance=chance(firm["top_probability"]),
    )
    if pd.notna(firm["main_doubt"]):
        yield Phrase(
            "Matters most: {doubt}", doubt=_DOUBTS.get(firm["main_doubt"], firm["main_doubt"])
        )
    for doubt in asset.table("doubts").itertuples():
        yield Phrase(
            "σ(ln) of strength {strength:.2g} and of costs {costs:.2g}; its kind shares "
            "{shared:.0%} and {costs_shared:.0%} of their variance",
            strength=doubt.capacity_log_sd,
            costs=doubt.cost_log_sd,
            shared=doubt.capacity_shared,
            costs_shared=doubt.cost_shared,
        )
    if pd.notna(firm["main_cause"]):
        yield Phrase("Of the methods, {cause} moves its loss most", cause=firm["main_cause"])
    error = Phrase(", with a sampling error of {yen:,.0f}", yen=risk["annual_loss_se_yen"])
    yield Phrase(
        "Before rounding, the annual loss is {yen:,.0f} yen", yen=risk["annual_loss_yen"]
    ) + (error if risk["annual_loss_se_yen"] else "")


def _options(asset: AssetResult) -> Step:
    options, plan = asset.table("options"), asset.table("plan")
    ends = options["benefit_low_yen"], options["benefit_high_yen"]
    years = dict(zip(plan["option"], plan["year"].fillna(1), strict=True))

    def place(option: str, required: object) -> str:
        if option not in years:
            return Phrase("ruled out") if required == "no" else ""
        year = Phrase("year {year:.0f}", year=years[option])
        return year + (Phrase(", required") if required == "yes" else "")

    table: dict[str, Iterable[object]] = {
        Phrase("option"): options["option"],
        Phrase("cost, yen"): options["cost_yen"].map("{:,.0f}".format),
        Phrase("net benefit, yen"): list(map(rough_yen, options["net_benefit_yen"], *ends)),
        Phrase("ratio"): options["benefit_cost_ratio"].map("{:.2g}".format),
        Phrase("pays"): options["probability_pays"].map(chance),
        Phrase("in the plan"): list(map(place, options["option"], options["required"])),
    }
    lines = [
        Phrase(
            "{option}: benefit {ends}, nine times in ten",
            option=work.option,
            ends=range_in_yen(work.benefit_low_yen, work.benefit_high_yen),
        )
        for work in options.dropna(subset="benefit_low_yen").itertuples()
    ]
    for survey in asset.table("surveys").itertuples():
        words = Phrase(
            "Survey ({survey}): it costs {cost_yen:,.0f} yen and is worth about {value_yen:,.0f}, "
            "with a chance of {chance} of changing the choice",
            survey=from_catalogue(survey.survey),
            cost_yen=survey.cost_yen,
            value_yen=float(f"{survey.value_yen:.2g}"),
            chance=chance(survey.probability_changes),
        )
        lines.append(words)
    return Step(Text("Options", "対策"), lines, table)
