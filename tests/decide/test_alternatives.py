"""An alternative is worked out from stored rows, and must equal a study that states it outright."""

import pandas as pd
import pytest

from georisk.models.registry import KINDS
from tests.helpers.studies import mixed_study, power_law, run_study, write_csv, write_study

POND = {
    **{"hazard_id": "H", "value_yen": 1e8, "height_m": 5, "crest_width_m": 3, "water_level_m": 4},
    **{"upstream_slope": 2, "downstream_slope": 1.8, "foundation_depth_m": 1},
    **{"unit_weight_kn_m3": 18, "cohesion_kpa": 15, "cohesion_cov": 0.3, "friction_deg": 30},
}
SUBJECTS = [(kind, subject) for kind in KINDS for subject in KINDS[kind].extras.alternatives]


def study(folder, kind, toml, **cells):
    """With `cells` put into every row of the kind's register."""
    if kind == "earthfills":
        ponds = [
            POND | {"asset_id": "E1"},
            {"asset_id": "E2", "hazard_id": "H", "height_m": 6},
            POND | {"asset_id": "E3", "method": "dynamic"},
        ]
        toml = f"[analysis]\nsamples = 64\n[earthfills]\ncircles = 200\n{toml}"
        return write_study(folder, power_law(), toml, earthfills=[pond | cells for pond in ponds])
    path = mixed_study(folder, count=2, toml=toml)
    rows = pd.read_csv(folder / f"{kind}.csv").drop(columns="saturating_rain_mm", errors="ignore")
    write_csv(folder / f"{kind}.csv", rows.assign(**cells).to_dict("records"))
    return path


@pytest.mark.parametrize(("kind", "subject"), SUBJECTS)
def test_each_choice_equals_a_run_that_makes_it(tmp_path, kind, subject):
    alternative = KINDS[kind].extras.alternatives[subject]
    toml = f'[robustness]\nalternatives = ["{subject}"]'
    results = run_study(study(tmp_path / "varied", kind, toml))
    varied = results.table("alternatives")
    as_given = results.table("ranking").set_index("asset_id")["annual_loss_yen"]
    choices = varied["choice"].unique()
    assert len(choices) >= len(alternative.choices) - 1
    # A run rounds each scramble to single precision, and a liquefaction variant only their mean.
    rounding = 2.0**-22 if kind == "liquefaction" else 1e-9
    for choice in choices:
        cells = {alternative.column: choice}
        stated = study(tmp_path / choice, kind, "[robustness]\nalternatives = []", **cells)
        real = run_study(stated).table("ranking").set_index("asset_id")
        tried = varied[varied["choice"] == choice].set_index("asset_id")
        assert tried["annual_loss_yen"].to_dict() == pytest.approx(
            real["annual_loss_yen"][tried.index].to_dict(), rel=rounding
        )
        for asset_id in real.index.difference(tried.index):  # only what moves is listed
            assert real["annual_loss_yen"][asset_id] == pytest.approx(as_given[asset_id], rel=1e-9)


@pytest.mark.parametrize(
    ("subject", "section", "choices"),
    [
        ("amplification", "site", {"yoshii"}),
        ("pga_conversion", "site", {"ratio"}),
        ("rain_distribution", "hazard", {"gev", "sqrt_et"}),
    ],
)
def test_each_choice_of_hazard_equals_a_run_that_makes_it(tmp_path, subject, section, choices):
    def results(name, toml):
        path = mixed_study(tmp_path / name, count=2)
        write_csv(
            tmp_path / name / "hazard/curves.csv", power_law(measure="pgv_bedrock", level_475=35)
        )
        for kind in ("buildings", "liquefaction"):
            file = tmp_path / name / f"{kind}.csv"
            write_csv(file, pd.read_csv(file).assign(avs30_m_s=180).to_dict("records"))
        text = path.read_text(encoding="utf-8")
        text = text.replace("[hazard]\n", toml) if "[hazard]" in toml else text + toml
        path.write_text(text, encoding="utf-8")
        return run_study(path)

    varied = results("varied", f'[robustness]\nalternatives = ["{subject}"]').table("alternatives")
    assert set(varied["choice"]) == choices
    for choice, tried in varied.groupby("choice"):
        real = results(choice, f'[{section}]\n{subject} = "{choice}"\n').table("ranking")
        real = real.set_index("asset_id").loc[tried["asset_id"]]
        assert tried["annual_loss_yen"].tolist() == pytest.approx(
            real["annual_loss_yen"].tolist(), rel=1e-9
        )
        assert tried["rank"].tolist() == real["rank"].tolist()


def test_a_slope_that_has_stood_is_weighed_anew_under_each_rain(tmp_path):
    def results(name, distribution):
        path = mixed_study(tmp_path / name, count=2, toml='basis = "observed"')
        text = path.read_text("utf-8")
        setting = f'[hazard]\nrain_distribution = "{distribution}"\n'
        path.write_text(text.replace("[hazard]\n", setting), "utf-8")
        return run_study(path)

    tried = results("varied", "gumbel").table("alternatives", ["S0", "S1"]).query("choice == 'gev'")
    real = results("gev", "gev").table("risk", ["S0", "S1"])
    assert tried["annual_loss_yen"].tolist() == pytest.approx(real["annual_loss_yen"].tolist())
