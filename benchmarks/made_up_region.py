"""A made-up region of 100,000 assets on 10,000 J-SHIS curves, a share of it, or a nation."""

from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.mesh import mesh_centres, mesh_codes
from georisk.example import jshis

COUNTS = {
    "buildings": 60_000,
    "liquefaction": 20_000,
    "slopes": 15_000,
    "piers": 4_500,
    "earthfills": 500,
}
NATION, SCREENED_PONDS = 1_000_000, 150_000
OBSERVED = "observed.toml"  # the same study on that basis
MESHES, STATIONS, LAYERS = 10_000, 40, 20
STUDY = """name = "Made-up region"
hazard.files = ["hazard"]
analysis.budget_yen = 5_000_000_000

[assets]
"""


def write_region(folder: Path, share: float) -> None:
    counts = {kind: round(count * share) for kind, count in COUNTS.items()}
    _write(folder, share, counts, screened=False)


def write_nation(folder: Path) -> None:
    """Write a million assets, mixed as in the region but with ponds known by height alone."""
    others = {kind: count for kind, count in COUNTS.items() if kind != "earthfills"}
    times = (NATION - SCREENED_PONDS) / sum(others.values())
    counts = {kind: int(count * times) for kind, count in others.items()}
    counts["buildings"] += NATION - SCREENED_PONDS - sum(counts.values())
    counts["earthfills"] = SCREENED_PONDS
    _write(folder, 317**2 / MESHES, counts, screened=True)  # the least square of 100,000 meshes


def _write(folder: Path, share: float, counts: dict[str, int], *, screened: bool) -> None:
    random = np.random.default_rng(0)
    write_hazard(folder, share)
    lat, lon = mesh_centres(_meshes(share))
    tables = {}
    for kind, count in counts.items():
        mesh = random.integers(0, len(lat), count)
        common = {
            "asset_id": [f"{kind[0].upper()}{number:06}" for number in range(count)],
            "name": [f"{kind} {number}" for number in range(count)],
            "group": [f"route {number:02}" for number in mesh * 50 // len(lat)],
            "lat": (lat[mesh] + random.uniform(-0.004, 0.004, count)).round(5),
            "lon": (lon[mesh] + random.uniform(-0.006, 0.006, count)).round(5),
        }
        ranges = _RANGES[kind] | ({} if kind == "slopes" else {"value_yen": (5e7, 9e8)})
        properties = {name: random.uniform(*ends, count).round(3) for name, ends in ranges.items()}
        tables[kind] = pd.DataFrame(common | properties)
    sites, ponds = tables["liquefaction"], tables["earthfills"]
    sites["borehole_id"] = sites["asset_id"]
    ponds["water_level_m"] = (0.7 * ponds["height_m"]).round(2)
    if screened:
        tables["earthfills"] = ponds[["asset_id", "name", "group", "lat", "lon"]].assign(
            height_m=random.lognormal(1.4, 0.6, len(ponds)).round(1).clip(0.5, 40),
            crest_length_m=random.lognormal(4.2, 0.6, len(ponds)).round(),
        )
    top = np.tile(np.arange(LAYERS), len(sites))
    tables["layers"] = pd.DataFrame(
        {
            "borehole_id": sites["asset_id"].repeat(LAYERS).to_numpy(),
            "top_m": top,
            "bottom_m": top + 1,
            "n_value": (random.lognormal(2.2, 0.4, len(top)) * (1 + top / 12)).round(),
            "fines_pct": random.integers(3, 35, len(top)),
            "d50_mm": random.uniform(0.12, 0.5, len(top)).round(2),
            "unit_weight_kn_m3": 18.5,
        }
    )
    weak = tables["buildings"].query("is_value < 0.45")
    tables["options"] = weak[["asset_id"]].assign(
        option="brace", cost_yen=(weak["value_yen"] * 0.015).round(-4), is_value=0.7
    )
    for key, table in tables.items():
        table.to_csv(folder / f"{key}.csv", index=False)
    keys = "".join(f'{key} = "{key}.csv"\n' for key in tables)
    (folder / "study.toml").write_text(STUDY + keys, encoding="utf-8")
    (folder / OBSERVED).write_text(f'analysis.basis = "observed"\n{STUDY}{keys}', encoding="utf-8")


def write_hazard(folder: Path, share: float, stronger: float = 1.0) -> None:
    meshes = _meshes(share)
    jshis.write_for_meshes(folder / "hazard", meshes, stronger)
    random = np.random.default_rng(1)
    lat, lon = mesh_centres(random.choice(meshes, STATIONS))
    stations = pd.DataFrame(
        {"station": [f"gauge {n}" for n in range(STATIONS)], "lat": lat, "lon": lon}
    )
    maxima = stations.merge(pd.DataFrame({"year": range(1976, 2026)}), how="cross")
    maxima["rain_daily_mm"] = (stronger * random.gumbel(100, 32, len(maxima))).round(1)
    maxima.to_csv(folder / "hazard/maxima.csv", index=False)


def _meshes(share: float) -> list[str]:
    side = round((MESHES * share) ** 0.5)
    north, east = (np.indices((side, side)).reshape(2, -1) - side // 2) + 0.5
    return [code[:8] for code in mesh_codes(34.75 + north / 120, 135.5 + east / 80)]


_RANGES = {
    "buildings": {"is_value": (0.25, 1.0)},
    "liquefaction": {"water_table_m": (0.5, 4)},
    "slopes": {
        **{"angle_deg": (28, 35), "soil_depth_m": (1, 1.8), "length_m": (20, 150)},
        **{"unit_weight_kn_m3": (17, 19), "cohesion_kpa": (6, 10), "cohesion_sd_kpa": (1, 1.5)},
        **{"friction_deg": (31, 35), "tan_friction_sd": (0.03, 0.05)},
        **{"effective_porosity": (0.1, 0.2), "drain_per_h": (0, 0.02)},
        **{f"restore_{part}_yen": (1e7, 1e8) for part in ("slope", "road", "houses")},
        **{f"detour_{part}_yen": (5e7, 2e8) for part in ("road", "houses")},
        **{"vehicle_claim_yen": (1e8, 2e8), "house_claim_yen": (2e8, 4e8)},
    },
    "piers": {
        **{"weight_mn": (6, 9), "shear_capacity_mn": (5, 12), "flexural_capacity_mn": (4, 6)},
        **{"yield_displacement_mm": (28, 42), "ultimate_displacement_mm": (150, 280)},
    },
    "earthfills": {
        **{"height_m": (3, 9), "crest_width_m": (3, 5), "foundation_depth_m": (1, 4)},
        **{"upstream_slope": (2, 2.5), "downstream_slope": (2, 2.5)},
        **{"unit_weight_kn_m3": (17.5, 19), "cohesion_kpa": (14, 24)},
        **{"friction_deg": (28, 33), "friction_cov": (0.08, 0.12)},
    },
}
