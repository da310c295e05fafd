"""Each kind of input is edited in turn, and a run that reuses the store must equal a first run."""

import random
import re
import shutil

import pytest

from georisk.example import write_example
from georisk.models.registry import KINDS
from georisk.models.values import UNIT_COSTS
from tests.helpers.report import blocks_of
from tests.helpers.studies import run_study

KEPT = ("B-01", "B-02", "L-01", "L-03", "BR-01", "P-01", "E01", "E07", "SL-01", "G-01")
ASSET_LINE = re.compile(r"(B-|L-|BR-|P-|E|SL-|G-)\d+,")
STUDY = """
name = "Study 100"
site = {{ pga_conversion = "ratio", pga_per_pgv = 10.0 }}
analysis.samples = 32
analysis.seed = 100
analysis.horizon_years = 50
analysis.discount_rate = 0.04
analysis.pml_return_period = 475
analysis.budget_yen = 250000000
scenarios = {{ correlation_length_km = 25.0, portfolio_samples = 2000, max_distance_km = 40.0 }}
robustness = {{ top_n = 2, alternatives = ["design_code", "design_storm", "rain_distribution"] }}
buildings.motion_log_sd = 0.345
liquefaction.hammer_energy_pct = 72
bridges.strength_factor = 4.8
piers.shear_loss_ratio = 1.0
earthfills = {{ circles = 200, slices = 20, seismic_factor = 1.0 }}
slopes.storm_exponent = 0.5
hazard = {{ files = {hazard}, rain_multiplier = 1.0 }}
[assets]
options = "options/{kind}.csv"
"""
ASSETS = {
    "buildings": 'buildings = "buildings.csv"',
    "liquefaction": 'liquefaction = "sites.csv"\nlayers = "layers.csv"\nboreholes = "boreholes"',
    "bridges": 'bridges = { file = "bridge_list.csv", defaults = { spans = 10 } }\n'
    'unit_costs = "unit_costs.csv"',
    "piers": 'piers = "piers.csv"',
    "earthfills": 'earthfills = "ponds.csv"\nsoundings = "soundings.csv"',
    "slopes": 'slopes = "slopes.csv"',
    "general": 'general = "general.csv"\nfragilities = "fragilities.csv"',
}
HAZARD = {"buildings": ["hazard/jshis", "hazard/faults"], "slopes": ["hazard/amedas"]}


def settings(*keys):
    return [("study.toml", rf"\b{key} = ") for key in keys]


# A file, and what comes just before a number in it.
EDITS = {
    "buildings": [
        ("buildings.csv", r"B-01(,[^,]*){5},"),  # Is, which fragility reads
        ("buildings.csv", r"B-01(,[^,]*){4},"),  # the value, which only loss reads
        ("buildings.csv", "office,"),  # a column that is only carried
        ("buildings.csv", r"34\.64"),  # the position
        ("options/buildings.csv", "耐震壁増設,"),
        ("hazard/jshis/P-Y2024-HZD-AVR-T30-51357373.csv", r"\n 50\.0000, +\d\.\d"),
        ("hazard/jshis/Z-V4-JAPAN-AMP-VS400_M250.csv", r"\n51357373\d\d,\d+,[\d.]+, +1\."),
        ("hazard/faults/P-Y2024-PRM-ACT_AVR_LND_A98F.csv", r"F900101,POI,2500,-,0,"),
        ("hazard/faults/P-Y2024-PRM-SHP_TYPE1_LND_A98F.csv", "F900101,-"),
        ("study.toml", '"Study '),
        *settings("motion_log_sd", "horizon_years", "discount_rate", "pml_return_period"),
        *settings("budget_yen", "correlation_length_km", "max_distance_km", "top_n"),
    ],
    "liquefaction": [
        ("sites.csv", "W-1,"),
        ("layers.csv", "W-1,2,5,"),
        ("boreholes/DATA/BED0001.XML", "回数>(?=9)"),
        ("boreholes/TEST/STB0001.XML", "<D50>"),
        *settings("hammer_energy_pct", "seed"),
    ],
    "bridges": [
        ("bridge_list.csv", r",(?=182\.0)"),
        ("unit_costs.csv", "bridge_steel,"),
        *settings("strength_factor", "spans"),
    ],
    "piers": [
        ("piers.csv", "180000000,"),
        ("tree.toml", "probability = "),
        ("options/piers.csv", "14000000,"),
        *settings("shear_loss_ratio", "pga_per_pgv"),
    ],
    "earthfills": [
        ("ponds.csv", r"5\.4,18,"),
        ("sections/E07.toml", "cohesion_kpa = (?=18)"),
        ("soundings.csv", r"0\.25,1\.0,"),
        ("waves/made_up.csv", r"\n3\.0,-?"),
        *settings("seismic_factor"),
    ],
    "slopes": [
        ("slopes.csv", "cut,"),
        ("hazard/amedas/made_up_daily_2010-2024.csv", r"\n2010/\d+/\d+,"),
        ("hazard/amedas/made_up_hourly.csv", r"\n2025/7/1\d \d+:00:00,"),
        *settings("rain_multiplier", "storm_exponent"),
    ],
    "general": [("general.csv", r"135\.5631,"), ("fragilities.csv", "大破,")],
}
TREE = """
start = "damage"
[questions]
damage = [
  { name = "none", probability = "rest" },
  { name = "shear", state = "shear", next = "closure" },
]
closure = [
  { name = "closed", probability = 0.5, cost = ["value_yen"] },
  { name = "open", probability = "rest" },
]
"""


def small_example(folder, kind):
    """The example, cut down to an asset or two of one kind."""
    write_example(folder, "kinki")
    for path in (*folder.glob("*.csv"), *folder.glob("options/*.csv")):
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        lines = [line for line in lines if not ASSET_LINE.match(line) or line.startswith(KEPT)]
        if path == folder / "piers.csv":
            lines = [f"{lines[0]},event_tree", f"{lines[1]},tree.toml"]
        path.write_text("\n".join(lines), encoding="utf-8")
    wave = folder / "waves/made_up.csv"
    wave.write_bytes(b"\n".join(wave.read_bytes().splitlines()[:400]))
    shutil.copy(UNIT_COSTS, folder)
    (folder / "tree.toml").write_text(TREE, encoding="utf-8")
    study = STUDY.format(kind=kind, hazard=HAZARD.get(kind, ["hazard/jshis"])) + ASSETS[kind]
    (folder / "study.toml").write_text(study, encoding="utf-8")


def lower(path, before, factor):
    """Lower the number that follows each match of `before`, and leave every other byte."""

    def lowered(match):
        number = match["number"]
        value = f"{float(number) * factor:.5g}" if "." in number else int(int(number) * factor)
        return f"{match[0].removesuffix(number)}{value}"

    encoding = "cp932" if path.suffix == ".XML" or path.parent.name == "amedas" else "utf-8"
    text = path.read_bytes().decode(encoding)
    path.write_bytes(re.sub(rf"{before}(?P<number>\d+(\.\d+)?)", lowered, text).encode(encoding))


def outcome(folder, out):
    """The hash of every stored table, and the report's blocks, but for what is of one run alone."""
    manifest = run_study(folder, out, report=True).manifest
    paths = (output["path"] for output in manifest["outputs"])
    stored = {path for path in paths if path.startswith("store/") and ".changes." not in path}
    page = (out / "latest/report.html").read_text(encoding="utf-8")
    blocks = {name: block for name, block in blocks_of(out).items() if name != "run"}
    return stored, blocks, re.search("<title>(.*)</title>", page)[1]


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_run_equals_a_cold_one_after_every_kind_of_edit(tmp_path, kind):
    study, warm, cold = tmp_path / "study", tmp_path / "warm", tmp_path / "cold"
    small_example(study, kind)
    last, draws = outcome(study, warm), random.Random(0)
    for file, before in draws.sample(EDITS[kind], len(EDITS[kind])):
        lower(study / file, before, draws.uniform(0.85, 0.95))
        shutil.rmtree(cold, ignore_errors=True)
        first = outcome(study, cold)
        assert first != last, f"the edit of {file} at {before} changed nothing"
        assert outcome(study, warm) == first, f"{file} at {before}"
        last = first
