"""Shear that is limited by what flexure passes on."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.helpers.piers import TABLE_1
from tests.helpers.studies import power_law, run_study, write_study

OBSERVED = '[analysis]\nbasis = "observed"\n'


def shear_at_600(folder, toml, piers):
    rows = [TABLE_1 | {"asset_id": f"P{n}"} | changes for n, changes in enumerate(piers)]
    study = write_study(folder, power_law(measure="pga", level_475=400), toml, piers=rows)
    curves = run_study(study).table("fragility")
    return curves.query("state == 'shear' and level == 600")["probability"].to_numpy()


def test_the_limit_spares_only_a_pier_that_yields_first(tmp_path):
    piers = [{"shear_capacity_mn": ratio * 4.858} for ratio in (0.25, 1, 1.47, 3)]
    limited = shear_at_600(tmp_path / "observed", OBSERVED, piers)
    elastic = shear_at_600(tmp_path / "papers", "", piers)
    at_yield = norm.cdf(np.log(600 / 593.1) / 0.6)
    assert limited[0] == pytest.approx(elastic[0], rel=1e-4)
    assert limited[1:3] == pytest.approx(at_yield * norm.sf(np.log([1, 1.47]) / 0.3), rel=1e-3)
    assert limited[3] < elastic[3] / 100


def test_a_median_given_outright_is_not_limited(tmp_path):
    (ours,) = shear_at_600(tmp_path, OBSERVED, [{"shear_median_gal": 1200}])
    assert ours == pytest.approx(norm.cdf(np.log(0.5) / 0.6), rel=1e-6)
