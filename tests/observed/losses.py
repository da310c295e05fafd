"""Annual losses on J-SHIS's real curves, beside the insurance rates."""

from functools import cache
from typing import NamedTuple

from tests.helpers.jshis import OSAKA
from tests.helpers.liquefaction import TABLE_2, layer, site
from tests.helpers.piers import TABLE_1
from tests.observed.evidence import BASES, frame


class City(NamedTuple):
    position: tuple[float, float]
    mesh: str
    prefecture: int


CITIES = {"Tokyo": City((35.6812, 139.7671), "53394611", 13), "Osaka": City(OSAKA, "52350430", 27)}
SAND = {"fines_pct": 10, "d50_mm": 0.2, "unit_weight_kn_m3": 18.5}
LAYERS = TABLE_2 + [
    layer(2 * at, 2 * at + 2, n_value, borehole_id=name, **SAND)
    for name, n_values in {"loose": [4, 8, 12, 16, 14], "dense": [25] * 5}.items()
    for at, n_value in enumerate(n_values)
]
SITES = {
    "Loose sand, shallow": site(borehole_id="loose", foundation="shallow"),
    "Loose sand, on piles": site(borehole_id="loose", foundation="piles"),
    "Chen's ground, shallow": site(code="jra2002", cov=0.5, foundation="shallow"),
    "Dense sand, shallow": site(borehole_id="dense", water_table_m=2, foundation="shallow"),
}
ASSETS = {
    "buildings": {
        "Building, Is 0.6": {"is_value": 0.6},
        "Building, Is 0.3": {"is_value": 0.3},
        "Building of the apartment stock": {"use": "apartment"},
        "Concrete building of 1975": {"structure": "rc", "built_year": 1975},
    },
    "bridges": {
        "Viaduct of 1970": {"built_year": 1970, "length_m": 300, "width_m": 10, "spans": 10}
    },
    "piers": {"Takazawa's pier": TABLE_1},
    "earthfills": {"Standard pond, 5 m high": {"height_m": 5}},
    "liquefaction": SITES,
}


@cache
def _ranking(evidence, city, basis):
    (lat, lon), mesh, _ = CITIES[city]
    place = {"lat": lat, "lon": lon, "hazard_id": "", "value_yen": 1e8}
    tables = {
        kind: [cells | place | {"asset_id": name} for name, cells in assets.items()]
        for kind, assets in ASSETS.items()
    }
    files = [
        f"data/jshis/curves/P-Y2024-HZD-AVR-T30-{mesh}.csv",
        f"data/jshis/ground/Z-V3-JAPAN-AMP-VS400_M250-{mesh[:4]}.csv",
    ]
    results = evidence.run(basis, "", files, layers=LAYERS, **tables)
    return results.table("ranking").set_index("asset_id")


def annual_losses(evidence):
    rates = evidence.table("earthquake_insurance_rates_2022").set_index("prefecture_jis")
    insurance = "Insurance of non-wooden homes"
    lines = {insurance: {}} | {name: {} for assets in ASSETS.values() for name in assets}
    for name, city in CITIES.items():
        for basis in BASES:
            header = f"{name}, `{basis}`"
            lines[insurance][header] = rates.loc[city.prefecture, "non_wood_yen_per_10m"] / 1e7
            for asset in _ranking(evidence, name, basis).itertuples():
                lines[asset.Index][header] = asset.annual_loss_yen / asset.reference_yen
    return frame("Annual loss over value", lines)


def years_between_failures(evidence):
    lines = {name: {} for name in SITES if "piles" not in name}
    for city in CITIES:
        for basis in BASES:
            chance = _ranking(evidence, city, basis)["annual_failure_probability"]
            for name, line in lines.items():
                line[f"{city}, `{basis}`"] = 1 / chance[name]
    return frame("Years between failures", lines)
