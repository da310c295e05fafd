"""Under `observed`, no small change moves a loss far, and nothing stronger or newer loses more.

Each variant is an asset of its own, so that whatever is guessed for it is guessed anew.
"""

from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

from tests.helpers.registers import losses
from tests.helpers.studies import power_law, run_study, write_study
from tests.verification.test_properties import DRAWS, Drawn

OBSERVED = '[analysis]\nbasis = "observed"\nsamples = 512\n[robustness]\nalternatives = []'
CURVES = [*power_law(level_475=80), *power_law(measure="rain_daily", level_475=350, slope=5)]
NEGLIGIBLE = 1e-5  # of an asset's value, a year
TYPES = (
    "RC床版橋",
    "PCT桁橋",
    "PC箱桁橋",
    "鋼鈑桁",
    "連続鋼箱桁",
    "鋼トラス",
    "斜張橋",
    "ボックス",
    "",
)


def run(folder, kind, assets, **tables):
    value = {} if kind == "slopes" else {"value_yen": 1e8}
    rows = [{"asset_id": name, "hazard_id": "H"} | value | cells for name, cells in assets.items()]
    return run_study(write_study(folder, CURVES, OBSERVED, **{kind: rows}, **tables))


def standard_ponds(rng):
    assets = [{"height_m": height, "crest_length_m": 80.0} for height in rng.uniform(2, 14, 6)]
    return Drawn(assets, {}, {})


@pytest.mark.sweep
@pytest.mark.parametrize("name", [*DRAWS, "standard ponds"])
def test_any_input_of_any_kind(tmp_path, name):
    kind, draw = (name, DRAWS[name]) if name in DRAWS else ("earthfills", standard_ponds)
    drawn = draw(np.random.default_rng(1995))
    stronger = dict(drawn.stronger)
    # A pier that is stronger only in flexure passes more force to its shear, and may lose more.
    stronger.pop("flexural_capacity_mn", None)
    assets, nudged, strengthened, works = {}, [], [], []
    for number, cells in enumerate(drawn.assets[:24]):
        assets[base := str(number)] = cells
        for column, value in cells.items():
            if isinstance(value, float):
                assets[f"{base} {column}"] = cells | {column: 1.01 * value}
                nudged.append((base, f"{base} {column}"))
        for column, by in stronger.items():
            value = cells[column] + by if isinstance(by, str | int) else cells[column] * by
            works.append({"asset_id": base, "option": column, "cost_yen": 1e6, column: value})
            # Another slope has passed another test by standing, so only a work is comparable.
            if kind != "slopes":
                assets[f"{base} stronger {column}"] = cells | {column: value}
                strengthened.append((base, f"{base} stronger {column}"))
    results = run(tmp_path, kind, assets, **drawn.tables, **({"options": works} if works else {}))
    ranking = results.table("ranking").set_index("asset_id")
    loss = ranking["annual_loss_yen"]
    matters = loss > NEGLIGIBLE * ranking["reference_yen"]

    assert matters[[base for base, _ in nudged]].mean() > 0.3
    jumps = {b: loss[b] / loss[a] for a, b in nudged if matters[a] or matters[b]}
    assert {name: ratio for name, ratio in jumps.items() if not 1 / 1.5 < ratio < 1.5} == {}
    assert [b for a, b in strengthened if loss[b] > loss[a] * (1 + 1e-6) and matters[b]] == []
    options = results.table("options")
    assert (options["annual_loss_avoided_yen"] >= -1e-6 * options["annual_loss_yen"]).all()


def test_no_length_is_a_cliff_for_any_type_of_bridge(tmp_path):
    lengths_m = 4 * 1.01 ** np.arange(480)
    cases = [(text, spans) for text in TYPES for spans in ("", 1, 3) if spans == "" or "鋼" in text]
    bridge = {"width_m": 8, "built_year": 1970}
    assets = {
        f"{case} {step}": bridge | {"bridge_type": text, "spans": spans, "length_m": length_m}
        for case, (text, spans) in enumerate(cases)
        for step, length_m in enumerate(lengths_m)
    }
    loss = losses(run(tmp_path, "bridges", assets))[list(assets)].to_numpy()
    assert np.abs(np.diff(np.log(loss.reshape(len(cases), -1)))).max() < np.log(1.5)


def test_a_guessed_bridge_loses_the_mean_of_its_candidates_and_is_offered_a_work(tmp_path):
    girder = {"bridge_type": "鋼鈑桁", "length_m": 40.0, "width_m": 8, "built_year": 1970}
    assets = {"guessed": girder, "one": girder | {"spans": 1}, "two": girder | {"spans": 2}}
    rule = """
        [[standard_options]]
        kind = "bridges"
        option = "jacket"
        where = { spans = { at_least = 2 } }
        changes = { retrofit = "full" }
        cost_yen = 1e7"""
    rows = [{"asset_id": name, "hazard_id": "H"} | cells for name, cells in assets.items()]
    results = run_study(write_study(tmp_path, CURVES, OBSERVED + rule, bridges=rows))
    loss, pier = losses(results), norm.cdf(np.log(40 / 45) / 0.41)
    assert loss["guessed"] == pytest.approx((1 - pier) * loss["one"] + pier * loss["two"], rel=1e-5)
    assert set(results.table("options")["asset_id"]) == {"guessed", "two"}
    assert "spans-unknown" in set(results.table("problems")["code"])


@pytest.mark.parametrize("arv", [0.3, 3])
def test_a_newer_building_never_loses_more_whatever_its_model(tmp_path, arv):
    years = (1945, 1955, 1965, 1975, 1990)
    structures = ("wood", "rc", "steel", "light_steel")
    assets = {f"{s} {y}": {"structure": s, "built_year": y} for s in structures for y in years}
    assets |= {"deficient": {"is_value": 0.59}, "passing": {"is_value": 0.6}}
    rows = [
        {"asset_id": name, "hazard_id": "H", "value_yen": 1e8, "arv": arv} | cells
        for name, cells in assets.items()
    ]
    study = write_study(tmp_path, power_law(measure="pgv_bedrock"), OBSERVED, buildings=rows)
    ranking = run_study(study).table("ranking").set_index("asset_id")
    for figure in ("annual_loss_yen", "annual_failure_probability"):
        value = ranking[figure]
        for structure in structures:
            by_year = [value[f"{structure} {year}"] for year in years]
            assert all(newer <= older for older, newer in pairwise(by_year)), structure
        for structure in structures[1:]:
            assert value[f"{structure} 1990"] <= value["passing"] * (1 + 1e-6) < value["deficient"]


@pytest.mark.parametrize(("year", "warns"), [(1965, True), (2005, False)])
def test_an_unknown_pier_is_asked_about_only_if_it_matters(tmp_path, year, warns):
    bridge = {"asset_id": "B", "hazard_id": "H", "bridge_type": "鋼単純鈑桁橋", "length_m": 40}
    bridge |= {"width_m": 10, "built_year": year}
    problems = run_study(write_study(tmp_path, CURVES, OBSERVED, bridges=[bridge])).table(
        "problems"
    )
    assert ("spans-unknown" in set(problems["code"])) == warns
