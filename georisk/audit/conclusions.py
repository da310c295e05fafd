"""The last steps of `explain`: an asset's risk and rank, how sure they are, and what to do."""

from collections.abc import Iterable, Iterator

import pandas as pd

from georisk.audit.steps import Step
from georisk.core.language import Phrase, Text, from_catalogue
from georisk.models.kind import AssetResult
from georisk.results.answer import loss_with_range
from georisk.results.reader import read_columns
from georisk.results.rounding import balance, chance, range_in_yen
from georisk.results.stored import StoredRun

_UNCERTAINTIES = {
    "own_strength": Phrase("its own strength"),
    "model": Phrase("the model of its kind"),
    "costs": Phrase("what its damage costs"),
}


def conclusions(run: StoredRun, asset: AssetResult) -> Iterator[Step]:
    """Yield the steps on an asset's risk, its uncertainty, and its options if it has any."""
    yield _risk(run, asset)
    yield Step(Phrase("How sure it is"), list(_uncertainty(asset)))
    if len(asset.table("options")):
        yield _options(asset)


def _risk(run: StoredRun, asset: AssetResult) -> Step:
    risk = asset.table("ranking").iloc[0]
    analysis = asset.settings["analysis"]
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
    ]
    if risk["pml_yen"] < 0.5 <= risk["annual_loss_yen"]:
        lines.append(
            Phrase("PML is 0 as a loss at that level has under a 10 % chance; it can occur.")
        )
    asset_count = len(read_columns(run, "ranking", ["rank"]))
    lines.append(Phrase("Rank {rank:,} of {count:,}", rank=risk["rank"], count=asset_count))
    for life in asset.table("lives").itertuples():
        lines.append(
            Phrase(
                "Deaths a year {deaths:.2g}; rank {rank:,.0f} by deaths",
                deaths=life.annual_deaths,
                rank=life.deaths_rank,
            )
        )
    return Step(Phrase("Risk and rank"), lines)


def _uncertainty(asset: AssetResult) -> Iterator[Phrase]:
    risk = asset.table("ranking").iloc[0]
    robustness = asset.table("robustness").iloc[0]
    yield Phrase(
        "Range of rank {best:,} to {worst:,}; chance of the top {top_n} {chance}",
        best=robustness["best_rank"],
        worst=robustness["worst_rank"],
        top_n=robustness["top_n"],
        chance=chance(robustness["top_probability"]),
    )
    if pd.notna(robustness["main_doubt"]):
        yield Phrase(
            "Matters most: {doubt}",
            doubt=_UNCERTAINTIES.get(robustness["main_doubt"], robustness["main_doubt"]),
        )
    for spread in asset.table("doubts").itertuples():
        yield Phrase(
            "σ(ln) of strength {strength:.2g} and of costs {costs:.2g}; its kind shares "
            "{shared:.0%} and {costs_shared:.0%} of their variance",
            strength=spread.capacity_log_sd,
            costs=spread.cost_log_sd,
            shared=spread.capacity_shared,
            costs_shared=spread.cost_shared,
        )
    if pd.notna(robustness["main_cause"]):
        yield Phrase("Of the methods, {cause} moves its loss most", cause=robustness["main_cause"])
    words = Phrase(
        "Before rounding, the annual loss is {yen:,.0f} yen", yen=risk["annual_loss_yen"]
    )
    if risk["annual_loss_se_yen"]:
        words += Phrase(", with a sampling error of {yen:,.0f}", yen=risk["annual_loss_se_yen"])
    yield words


def _years_of(year: float, last_year: float) -> Phrase:
    """Return when a work is built. An older run may have stored neither year."""
    if pd.notna(last_year) and last_year > year:
        return Phrase("years {year:.0f} to {last_year:.0f}", year=year, last_year=last_year)
    return Phrase("year {year:.0f}", year=1 if pd.isna(year) else year)


def _options(asset: AssetResult) -> Step:
    options = asset.table("options")
    plan = asset.table("plan")
    years_by_option = {
        work.option: _years_of(work.year, work.last_year) for work in plan.itertuples()
    }

    def place_in_plan(option: str, required: object) -> str:
        if option not in years_by_option:
            return Phrase("ruled out") if required == "no" else ""
        return years_by_option[option] + (Phrase(", required") if required == "yes" else "")

    net_benefits = [
        f"{balance(work.benefit_yen, work.present_cost_yen)[2]:,}" for work in options.itertuples()
    ]
    table: dict[str, Iterable[object]] = {
        Phrase("option"): options["option"],
        Phrase("cost, yen"): options["cost_yen"].map("{:,.0f}".format),
        Phrase("net benefit, yen"): net_benefits,
        Phrase("ratio"): options["benefit_cost_ratio"].map("{:.2g}".format),
        Phrase("pays"): options["probability_pays"].map(chance),
        Phrase("in the plan"): list(map(place_in_plan, options["option"], options["required"])),
    }
    lines = [
        Phrase(
            "{option}: benefit {ends}, nine times in ten",
            option=work.option,
            ends=range_in_yen(work.benefit_low_yen, work.benefit_high_yen),
        )
        for work in options.dropna(subset="benefit_low_yen").itertuples()
    ]
    if len(payments := asset.table("payments")) > 1:
        lines += [
            Phrase("Paid in year {year}: {yen:,.0f} yen", year=paid.year, yen=paid.cost_yen)
            for paid in payments.itertuples()
        ]
    for priority in options["priority"].dropna().head(1):
        lines.append(
            Phrase("Priority: the plan counts its benefit {times:g} time(s)", times=priority)
        )
    for survey in asset.table("surveys").itertuples():
        if getattr(survey, "already_made", None) is True:
            name = from_catalogue(survey.survey)
            lines.append(Phrase("Survey ({survey}): it has been made", survey=name))
            continue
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
