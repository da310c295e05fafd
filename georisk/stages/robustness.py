"""The robustness stage: work the annual losses out again under each stated alternative.

Other amplifications, conversions and rain distributions reuse the stored losses. Only a kind's own
alternatives, such as the design code, need fragilities, and those are stored like any others.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.problems import InputError, Problems
from georisk.core.rows import AS_IS
from georisk.core.schema import curves_array
from georisk.core.threads import in_threads
from georisk.decide.firmness import ALTERNATIVES, AS_GIVEN, ROBUSTNESS, firmness
from georisk.hazard import rain
from georisk.loss.integrate import SiteCurves, expected
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.site.conversion import under_other_settings
from georisk.stages.fragility import Fragilities, compute_fragility
from georisk.stages.inputs import hazard_tables, passing, read_assets
from georisk.stages.loss import compute_losses
from georisk.stages.run import Run, Tables, encoded, problems_table
from georisk.store import parquet
from georisk.store.cache import Entry
from georisk.study.settings import AssetFiles

_SITE_CHOICES = {"amplification": ("jshis", "yoshii"), "pga_conversion": ("intensity", "ratio")}
_RAIN = "rain_distribution"

Case = tuple[str, ...]  # a choice for each of `_SITE_CHOICES`, then the rain distribution


@dataclass(frozen=True)
class _Variant:
    """One kind's losses with one of its own choices changed."""

    subject: str
    choice: str
    losses: list[Entry]


def compute_robustness(
    run: Run, fragilities: Fragilities, losses: Sequence[Entry], sites: Entry, risk: Entry
) -> Entry:
    settings, inputs = run.settings, fragilities.inputs
    problems = Problems()

    def compute() -> Tables:
        figures = run.store.frame(risk, "risk", ["asset_id", "option", "annual_loss_se_yen"])
        figures = figures[figures["option"] == AS_IS].sort_values("asset_id")
        ids = pd.Index(figures["asset_id"])
        hazards = _Hazards(run, fragilities, sites, ids)
        base = hazards.annual_losses(losses)
        changed = {(v.subject, v.choice): hazards.annual_losses(v.losses) for v in variants}
        subjects = dict(hazards.subjects)
        for subject, choice in changed:
            subjects[subject] = [*subjects.get(subject, []), choice]

        def loss_under(choices: Mapping[str, str]) -> Floats:
            case = tuple(choices.get(subject, AS_GIVEN) for subject in (*_SITE_CHOICES, _RAIN))
            loss = base[case]
            for pair in set(choices.items()) & set(changed):
                loss = np.where(np.isnan(changed[pair][case]), loss, changed[pair][case])
            return loss

        error = figures["annual_loss_se_yen"].to_numpy()
        top_n, seed = settings.robustness.top_n, settings.analysis.seed
        frames = firmness(ids.tolist(), error, subjects, loss_under, top_n, seed)
        return encoded(frames, [ROBUSTNESS, ALTERNATIVES]) | problems_table(problems)

    with run.stage("robustness"):
        variants = list(_kind_variants(run, fragilities, problems))
        key = [
            [inputs.asset_hashes, inputs.hazard.hashes, sites.hashes, risk.hashes["risk"]],
            [entry.hashes for entry in (*losses, *(e for v in variants for e in v.losses))],
            settings.model_dump(mode="json", include={"site", "hazard", "robustness"}),
            [settings.analysis.seed, [str(problem) for problem in problems]],
        ]
        return run.cached("robustness", key, compute)


def _trial(run: Run, kind: AssetKind, column: str, choice: str) -> Run:
    """One kind alone, without options, with a column forced; same store, and a tally of its own."""
    paths = {key: run.settings.sources(key) for key in (kind.name, *kind.extras.inputs)}
    settings = run.settings.model_copy(update={"assets": AssetFiles(**paths)})
    study = replace(run.study, settings=settings, overrides={kind.name: {column: choice}})
    return Run(study, run.store, skip_invalid=True, mapper=run.map)


def _kind_variants(run: Run, fragilities: Fragilities, problems: Problems) -> Iterator[_Variant]:
    inputs = fragilities.inputs
    for kind in (KINDS[name] for name in inputs.kinds):
        for subject, (column, choices) in kind.extras.alternatives.items():
            if subject not in run.settings.robustness.alternatives:
                continue
            rows = inputs.rows(run, kind.name, ["asset_id", "option", column])
            given = rows[column][rows["option"] == AS_IS]
            for choice in (choice for choice in choices if (given != choice).any()):
                trial = _trial(run, kind, column, choice)
                try:
                    assets = read_assets(trial)
                    changed = replace(inputs, assets=assets)
                    found = compute_fragility(
                        trial, passing(trial, changed, run.problems(assets.values()))
                    )
                    errors = [e for e in found.inputs.skipped if e not in inputs.skipped]
                    yield _Variant(subject, choice, compute_losses(trial, found))
                except InputError as error:
                    errors = error.problems
                if errors:
                    problems.warn(
                        f"{subject} = {choice} could not be tried on every asset, and these keep "
                        f"their own in `robustness`. The first reason: {errors[0]}"
                    )


class _Hazards:
    """The hazard at every asset, under each combination of the choices that affect any."""

    def __init__(self, run: Run, fragilities: Fragilities, sites: Entry, ids: pd.Index) -> None:
        self._run, self._position = run, {name: at for at, name in enumerate(ids.tolist())}
        given = run.store.frame(sites, "sites")
        given = given[given["option"] == AS_IS].set_index("asset_id").loc[ids]
        tables = hazard_tables(run, fragilities.inputs.hazard)
        tried = run.settings.robustness.alternatives
        self.subjects: dict[str, list[str]] = {}
        relevant = {
            "amplification": given["avs30_m_s"].notna().any(),
            "pga_conversion": given["pga_conversion"].isin(_SITE_CHOICES["pga_conversion"]).any(),
        }
        for subject, choices in _SITE_CHOICES.items():
            if subject in tried and relevant[subject]:
                own = getattr(run.settings.site, subject)
                self.subjects[subject] = [choice for choice in choices if choice != own]
        if _RAIN in tried and given["station"].notna().any():
            own = run.settings.hazard.rain_distribution
            self.subjects[_RAIN] = [choice for choice in rain.DISTRIBUTIONS if choice != own]

        self._seismic: dict[Case, SiteCurves] = {}
        for case in product(*([AS_GIVEN, *self.subjects.get(s, [])] for s in _SITE_CHOICES)):
            changes = {s: c for s, c in zip(_SITE_CHOICES, case, strict=True) if c != AS_GIVEN}
            site = under_other_settings(given, run.settings.site, changes)
            self._seismic[case] = SiteCurves.build(site, tables["curves"])
        self._rain = {(AS_GIVEN,): self._seismic[(AS_GIVEN,) * len(_SITE_CHOICES)]}
        for choice in self.subjects.get(_RAIN, []):
            refitted = rain.refit(tables, run.settings.hazard.model_copy(update={_RAIN: choice}))
            curves = pd.concat([refitted, tables["curves"]]).drop_duplicates(
                ["hazard_id", "measure"]
            )
            self._rain[(choice,)] = SiteCurves.build(given, curves)

    def annual_losses(self, losses: Sequence[Entry]) -> dict[Case, Floats]:
        """NaN for the assets that these entries lack."""
        cases = list(product(self._seismic, self._rain))
        found = {seismic + wet: np.full(len(self._position), np.nan) for seismic, wet in cases}

        def of_shard(entry: Entry) -> tuple[np.ndarray, bool, dict[Case, Floats]]:
            table = self._run.store.arrow(entry, "loss", ["asset_id", "option", "mean_yen"])
            about = parquet.about(table)
            levels, is_rain = np.array(about["levels"]), about["measure"] == "rain_daily"
            at = np.array([self._position.get(name, -1) for name in table["asset_id"].to_pylist()])
            keep = (at >= 0) & (table["option"].to_numpy() == AS_IS)
            mean = curves_array(table["mean_yen"], -1, len(levels))[keep].mean(1, keepdims=True)
            under = {
                case: expected(curves.take(at[keep]).weights(levels, 1), mean)[:, 0]
                for case, curves in (self._rain if is_rain else self._seismic).items()
            }
            return at[keep], is_rain, under

        for at, is_rain, under in in_threads(of_shard, losses):
            for seismic, wet in cases:
                found[seismic + wet][at] = under[wet if is_rain else seismic]
        return found
