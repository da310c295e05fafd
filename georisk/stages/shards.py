"""Cut the rows into shards, and lay out the steps of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags, Indices
from georisk.core.batches import batch_count, name_hash
from georisk.core.problems import Problem
from georisk.core.rows import AS_IS, skipped
from georisk.decide.alternatives import OtherHazards
from georisk.decide.uncertainty import Uncertainty
from georisk.loss.places import Places
from georisk.loss.years import Ageing
from georisk.models.registry import KINDS
from georisk.stages import shard_work
from georisk.stages.references import Assets, Inputs, RowCells, Shard
from georisk.stages.run import Run
from georisk.stages.shard_work import Model, Years
from georisk.stages.steps import Chain, Later, Step, find_stored
from georisk.store.cache import StoredTable
from georisk.study.assets import FRAGILITY_DIGEST, LOSS_DIGEST

FEWEST_SHARDS = 32  # of a kind, so that editing one asset repeats about 3 % of them
MOST_ROWS = 4096  # of a shard, about; assets that share their work could be any number
_NAME = ["asset_id", "option"]


@dataclass(frozen=True)
class ShardChain(Chain):
    """Its first step is the fragility. It has no other if none of its rows is usable."""

    kind: str
    measure: str
    costs: RowCells
    usable: Flags

    @property
    def shard(self) -> Shard:
        return Shard(self.steps[0].entry, self.measure, self.costs, self.usable)


def tables_of(chains: Sequence[Chain], name: str) -> list[StoredTable]:
    return [step.entry[name] for chain in chains for step in chain.steps if name in step.entry]


def lay_out(run: Run, inputs: Inputs, errors: Sequence[Problem] = ()) -> list[ShardChain]:
    """With what the store has of them. `errors` are those that the fragility has shown."""
    layout, tables = _Layout(run, inputs), inputs.assets.tables
    # The slowest kinds first, so that no worker is left with a long task at the end.
    kinds = sorted(tables, key=lambda kind: KINDS[kind].extras.shard_assets)
    chains = [chain for kind in kinds for chain in layout.chains(kind, errors)]
    find_stored(run, chains)
    return chains


def ageing_works(assets: Assets) -> list[Ageing]:
    """Without the options' prices, so that a new price repeats no integration."""
    works = pd.concat(table.frame(Ageing._fields) for table in assets.of_each_kind("option_costs"))
    works = works[works["ageing_per_year"] > 0][list(Ageing._fields)]
    return sorted(map(Ageing._make, works.to_numpy().tolist()))


class _Layout:
    """All that is worked out once, and of which each shard takes its own part."""

    def __init__(self, run: Run, inputs: Inputs) -> None:
        self.settings, self.assets = run.settings, inputs.assets
        locations, curves = inputs.locations["locations"].frame(), inputs.hazard["curves"].frame()
        self.located = locations[_NAME].assign(place=np.arange(len(locations)))
        self.places, self.tried = Places.of(locations, curves), run.settings.robustness.alternatives
        maxima = inputs.hazard["annual_maxima"].frame()
        self.others = OtherHazards.of(locations, curves, maxima, run.settings.hazard, self.tried)
        self.ageing = {(w.asset_id, w.option): w for w in ageing_works(inputs.assets)}

    def chains(self, kind: str, errors: Sequence[Problem]) -> Iterator[ShardChain]:
        table, extras = self.assets.tables[kind], KINDS[kind].extras
        varied = {s: own.column for s, own in extras.alternatives.items() if s in self.tried}
        rows = table.frame([*_NAME, "measure", "states", "work_id", *varied.values()])
        rows = rows[~skipped(rows, self.assets.skipped)]
        doubts = self.assets.entries[kind]["doubts"].frame()
        doubt, of_asset = (
            Uncertainty.of(doubts),
            pd.Index(doubts["asset_id"]).get_indexer(rows["asset_id"]),
        )
        place = rows[_NAME].merge(self.located, how="left")["place"].to_numpy(np.int64)
        is_asset, usable = (rows["option"] == AS_IS).to_numpy(), ~skipped(rows, errors).to_numpy()
        for measure, states, own in _shards(rows, extras.shard_assets):
            model, positions = (
                Model(kind, states, self.settings.job(kind, measure, states)),
                rows.index.to_numpy()[own],
            )
            cells, costs = (RowCells(table, d, positions) for d in (FRAGILITY_DIGEST, LOSS_DIGEST))
            sent, paid = (Later(each.arrow, each.fingerprint) for each in (cells, costs))
            count, kept = int(is_asset[own].sum()), own[usable[own]]
            steps = [
                Step("fragility", shard_work.fragility, sent, model, count=count, samples=True)
            ]
            variants = {}
            for subject, column in varied.items() if is_asset[kept].any() else ():
                choice = subject, rows[column].iloc[own].tolist(), usable[own]
                tried = Step(
                    "robustness", shard_work.variant_fragility, sent, model, *choice, samples=True
                )
                variants[subject] = (
                    tried,
                    Step("robustness", shard_work.variant_loss, tried, paid, usable[own]),
                )
            if len(kept):
                loss = Step("loss", shard_work.loss, steps[0], paid, usable[own], count=count)
                ageing = self._ageing_of(rows, kept)
                steps += self._assessing(
                    loss, variants, place[kept], doubt.take(of_asset[kept[is_asset[kept]]]), ageing
                )
            yield ShardChain(steps, len(own), kind, measure, costs, usable[own])

    def _assessing(
        self,
        loss: Step,
        variants: dict[str, tuple[Step, Step]],
        at: Indices,
        doubt: Uncertainty,
        ageing: list[Ageing],
    ) -> list[Step]:
        """From the loss on, for rows `at` these locations."""
        analysis, site = self.settings.analysis, self.settings.site
        places, others = Later(partial(self.places.take, at)), Later(partial(self.others.take, at))
        periods = analysis.horizon_years, analysis.pml_return_period
        risk = Step("risk", shard_work.risk, loss, places, site, ageing, periods)
        years = Years(ageing, analysis.horizon_years, analysis.discount_rate, analysis.life_yen)
        given = loss, risk, places, site, others, doubt, years, list(variants)
        varied = [own for _, own in variants.values()]
        sensitivity = Step("robustness", shard_work.sensitivity, *given, *varied)
        return [loss, risk, *(step for pair in variants.values() for step in pair), sensitivity]

    def _ageing_of(self, rows: pd.DataFrame, own: Indices) -> list[Ageing]:
        if not self.ageing:
            return []
        names = zip(*(rows[column].iloc[own].tolist() for column in _NAME), strict=True)
        return [self.ageing[name] for name in names if name in self.ageing]


def _shards(rows: pd.DataFrame, most_analyses: int) -> Iterator[tuple[str, str, Indices]]:
    """Measure, states and positions. An asset's place follows from its name alone."""
    work, analyses = pd.factorize(rows["work_id"])
    count = batch_count(len(analyses) / most_analyses, FEWEST_SHARDS)
    groups = rows.groupby(["measure", "states", _hashes(analyses)[work] % count]).indices
    for (measure, states, _), own in groups.items():
        if (pieces := batch_count(len(own) / MOST_ROWS)) == 1:
            yield measure, states, own
            continue
        piece = _hashes(rows["asset_id"].iloc[own]) // count % pieces
        yield from ((measure, states, own[piece == number]) for number in np.unique(piece))


def _hashes(names: pd.Series | pd.Index) -> Indices:
    return np.array(list(map(name_hash, names.tolist())), dtype=np.int64)
