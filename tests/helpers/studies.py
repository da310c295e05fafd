"""Write small studies, and run them through the flow's own stages without Prefect or Dask."""

import csv
from contextlib import closing
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import georisk
from georisk.stages.check import inspect_study
from georisk.stages.run import Run
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.study.load import open_study


def write_csv(path, rows):
    """`rows` are dicts; a key that a row lacks is left blank."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def power_law(hazard_id="H", measure="pgv", level_475=65.0, slope=2.5, years=50, levels=None):
    """Rows of a curves table with annual rate (level / level_475) ** -slope / 475."""
    levels = level_475 * np.geomspace(0.03, 40, 40) if levels is None else np.asarray(levels, float)
    rates = -np.log1p(-1 / 475) * (levels / level_475) ** -slope
    return [
        {
            "hazard_id": hazard_id,
            "measure": measure,
            "level": level,
            "probability": p,
            "years": years,
        }
        for level, p in zip(levels.tolist(), (-np.expm1(-rates * years)).tolist(), strict=True)
    ]


def building(asset_id, **changes):
    return {"asset_id": asset_id, "hazard_id": "H", "value_yen": 1e9, "is_value": 0.5} | changes


def write_study(folder, curves=None, toml="", **tables):
    """A study with `hazard/curves.csv` and a CSV for each `[assets]` key; `toml` adds sections."""
    folder = Path(folder)
    (folder / "hazard").mkdir(parents=True, exist_ok=True)
    if curves != []:
        write_csv(folder / "hazard/curves.csv", curves or power_law())
    for key, rows in tables.items():
        write_csv(folder / f"{key}.csv", rows)
    assets = "".join(f'{key} = "{key}.csv"\n' for key in tables)
    text = f"[assets]\n{assets}\n{toml}\n"
    files = '[hazard]\nfiles = ["hazard"]\n'
    text = text.replace("[hazard]\n", files) if "[hazard]\n" in text else files + text
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def lognormal_study(folder, curves, toml="", measure="pgv", median=60, **cells):
    """One asset of 1e8 yen, which is lost whole by a lognormal fragility with a ζ of 0.4."""
    asset = {"asset_id": "G", "hazard_id": "H", "value_yen": 1e8, "fragility_id": "F"} | cells
    state = {"fragility_id": "F", "state": "lost", "measure": measure, "median": median}
    fragilities = [state | {"log_sd": 0.4, "loss_ratio": 1}]
    return write_study(folder, curves, toml, general=[asset], fragilities=fragilities)


def run_study(study, out=None, skip_invalid=False, report=False):
    """As `georisk_flows.refresh`, in this process alone."""
    from georisk_flows import pipeline

    study = Path(study)
    folder = Folder(out or (study if study.is_dir() else study.parent) / "results")
    run = Run(open_study(study), Store(folder), skip_invalid=skip_invalid)
    with closing(run.study.files):
        run_id = pipeline.run_stages(run, folder, report=report)
    return georisk.open_results(folder.address, run_id)


def mixed_study(folder, count=3, level_475=65.0, toml=""):
    """`count` made-up buildings, liquefiable sites and slopes; `toml` adds to `[analysis]`."""
    numbers = range(count)
    site = {"hazard_id": "H", "value_yen": 1e8, "borehole_id": "log"}
    layer = {"borehole_id": "log", "fines_pct": 10, "d50_mm": 0.2, "unit_weight_kn_m3": 18}
    slope = {
        **{"station": "試験", "soil_depth_m": 1.5, "length_m": 50, "unit_weight_kn_m3": 18},
        **{"cohesion_kpa": 8, "cohesion_sd_kpa": 1, "friction_deg": 32, "tan_friction_sd": 0.04},
        **{f"restore_{part}_yen": 1e7 for part in ("slope", "road", "houses")},
        **{f"detour_{part}_yen": 5e7 for part in ("road", "houses")},
        **{"vehicle_claim_yen": 1e8, "house_claim_yen": 2e8, "saturating_rain_mm": 300},
    }
    gumbel = 90 - 30 * np.log(-np.log((np.arange(30) + 0.5) / 30))
    maxima = [
        {"station": "試験", "year": 1990 + n, "rain_daily_mm": round(mm, 1)}
        for n, mm in enumerate(gumbel)
    ]
    write_csv(Path(folder, "hazard/maxima.csv"), maxima)
    return write_study(
        folder,
        power_law(level_475=level_475),
        f"[analysis]\nsamples = 256\n{toml}",
        buildings=[building(f"B{n}", is_value=0.3 + n / 100) for n in numbers],
        liquefaction=[site | {"asset_id": f"L{n}", "water_table_m": 1 + n / 20} for n in numbers],
        layers=[
            layer | {"top_m": 5 * n, "bottom_m": 5 * n + 5, "n_value": 8 + 6 * n} for n in range(4)
        ],
        slopes=[
            slope
            | {
                "asset_id": f"S{n}",
                "angle_deg": 36 + n / 20,
                "method": ("fosm", "monte_carlo")[n % 2],
            }
            for n in numbers
        ],
        options=[
            {"asset_id": "B0", "option": "brace", "cost_yen": 1e7, "is_value": 0.7},
            {"asset_id": "L0", "option": "drain", "cost_yen": 1e6, "water_table_m": 4},
        ],
    )


def programme_study(folder, annual_budget_yen="[1e8, 1e8, 1e8]"):
    """One work that is sure to pay, one that is a close call, and one that is required."""
    rows = [
        building("sure", value_yen=2e11, occupants=10),
        building("close", value_yen=2.2e10, is_value=""),
        building("school", value_yen=1e8, occupants=500),
    ]
    work = {"option": "brace", "cost_yen": 1e8, "is_value": 1}
    works = [work | {"asset_id": row["asset_id"]} for row in rows]
    works[-1]["required"] = "yes"
    toml = f"[analysis]\nannual_budget_yen = {annual_budget_yen}"
    price = {"kind": "buildings", "survey": "seismic diagnosis", "cost_yen": 1e5}
    path = write_study(folder, toml=toml, buildings=rows, options=works, survey_costs=[price])
    # The close call has had no diagnosis, so its Is is the study's guess.
    register = 'buildings = { file = "buildings.csv", defaults = { is_value = 0.5 } }'
    text = path.read_text("utf-8").replace('buildings = "buildings.csv"', register)
    path.write_text(text, "utf-8")
    return path


def command(capsys, *arguments):
    """Run `georisk` in this process. Returns its exit status, and all that it printed."""
    from georisk_flows import cli

    with (
        mock.patch("sys.argv", ["georisk", *map(str, arguments)]),
        pytest.raises(SystemExit) as end,
    ):
        cli.main()
    return end.value.code, "".join(capsys.readouterr())


def check_study(study):
    """As `georisk check`: the number of assets of each kind, and the warnings."""
    findings = inspect_study(study)
    if findings.errors:
        raise georisk.InputError(findings.errors)
    return findings.counts, findings.warnings


def corrected_gal(pgv_cm_s):
    """The conversion `by_level`, as the manual states it."""
    ratio = 0.37 * (np.clip(pgv_cm_s, 10, 35) / 10) ** (np.log(0.97 / 0.37) / np.log(3.5))
    return ratio * 10 ** (-0.23 + 0.51 * (2.68 + 1.72 * np.log10(pgv_cm_s)))
