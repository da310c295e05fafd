"""The risk stage: every row's loss by level against the hazard at its site."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from georisk.core.measures import UNITS
from georisk.core.problems import Problem
from georisk.core.rows import AS_IS
from georisk.core.threads import in_threads
from georisk.loss.curves import read_loss
from georisk.loss.integrate import SiteCurves
from georisk.loss.risk import RISK, assess, cautions
from georisk.stages.run import Run, Tables, encoded, problems_table
from georisk.store import parquet
from georisk.store.cache import Entry


def compute_risk(run: Run, hazard: Entry, sites: Entry, losses: Sequence[Entry]) -> Entry:
    analysis = run.settings.analysis
    horizon, period = analysis.horizon_years, analysis.pml_return_period

    def compute() -> Tables:
        site = run.store.frame(sites, "sites")
        curves = SiteCurves.build(site, run.store.frame(hazard, "curves"))
        names = zip(site["asset_id"].tolist(), site["option"].tolist(), strict=True)
        position = {pair: at for at, pair in enumerate(names)}

        def of_shard(entry: Entry) -> tuple[pd.DataFrame, list[Problem]]:
            table = run.store.arrow(entry, "loss")
            ids, options = table["asset_id"].to_pylist(), table["option"].to_pylist()
            at = np.array([position[pair] for pair in zip(ids, options, strict=True)])
            loss, here, measure = read_loss(table), curves.take(at), parquet.about(table)["measure"]
            figures = assess(loss, here, horizon, period)
            doubts = cautions(loss, here, figures["annual_loss_yen"], period, UNITS[measure])
            identity = {"asset_id": ids, "option": options, "measure": measure}
            return pd.DataFrame(identity | figures), [
                Problem(message, asset_id=ids[row], option=AS_IS, severity="warning")
                for row, message in doubts
                if options[row] == AS_IS
            ]

        parts, problems = [], []
        for done, (part, warnings) in enumerate(in_threads(of_shard, losses), 1):
            parts.append(part)
            problems += warnings
            run.watcher.advanced(done, len(losses))
        risk = pd.concat(parts).sort_values(["asset_id", "option"], ignore_index=True)
        finite = np.isfinite(risk.select_dtypes("number")).all(axis=1)
        if not finite.all():
            raise ArithmeticError(
                f"risk is not finite for {risk['asset_id'][~finite].tolist()[:5]}"
            )
        return encoded({"risk": risk}, [RISK]) | problems_table(problems)

    with run.stage("risk"):
        stored = [entry.hashes["loss"] for entry in losses]
        key = [hazard.hashes["curves"], sites.hashes, stored, horizon, period]
        return run.cached("risk", key, compute)
