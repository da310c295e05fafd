"""Made-up rain files and slopes for the tests."""

import numpy as np
import pandas as pd

from georisk.core.measures import LEVELS
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.read import read_rain
from georisk.models.kind import Context, Job
from georisk.models.slopes import KIND
from georisk.tables.files import SourceFile, StudyFiles
from georisk.tables.table import Column, read_table

RAIN_LEVELS = LEVELS["rain_daily"]
SOIL = {
    "angle_deg": 34,
    "soil_depth_m": 1.5,
    "unit_weight_kn_m3": 18,
    "cohesion_kpa": 7,
    "cohesion_sd_kpa": 1.4,
    "friction_deg": 32,
    "tan_friction_sd": 0.05,
}
# Kamide et al., Fig. 7.
COSTS = {
    "restore_slope_yen": 1,
    "restore_road_yen": 10,
    "restore_houses_yen": 15,
    "detour_road_yen": 10,
    "detour_houses_yen": 20,
    "vehicle_claim_yen": 100,
    "house_claim_yen": 200,
}
MASTER = """都府県振興局,観測所番号,種類,観測所名,緯度(度),緯度(分),経度(度),経度(分),備考2
京都,99001,官,甲山,35,30,135,0,風
京都,99001,官,甲山,35,0,135,0,気温、雨
京都,99002,雨,乙川,35,0,135,30,－
東京,99003,雨,丙原,35,40,139,30,－
広島,99004,雨,丙原,34,30,133,15,－
"""


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return SourceFile(name, folder / name)


def rain_tables(folder, texts, **settings):
    problems = Problems()
    files = [saved(folder, name, text) for name, text in texts.items()]
    return read_rain(files, RainSettings(**settings), problems), problems


def daily_download(rain, station="甲山", stamp="2025/01/10 09:00:00", area=None):
    """`rain` is a Series by day; NaN is written as missing."""
    head = [f"ダウンロードした時刻：{stamp}", ""]
    head += [f",{name},{name}" for name in (area, station) if name]
    head += ["年月日,降水量の合計(mm),降水量の合計(mm)", ",,品質情報"]
    rows = (f"{day:%Y/%m/%d},{',1' if np.isnan(mm) else f'{mm},8'}" for day, mm in rain.items())
    return "\n".join([*head, *rows])


def rainy_years(first, last):
    """1 mm a day, but 100 mm on the first 1 July and 5 mm more on each later one."""
    rain = pd.Series(1.0, pd.date_range(f"{first}-01-01", f"{last}-12-31"))
    for year in range(first, last + 1):
        rain[f"{year}-07-01"] = 100.0 + 5 * (year - first)
    return rain


def maxima_table(years=30, **stations):
    """For each station = location, the quantiles of a Gumbel distribution with a scale of 30."""
    variates = -np.log(-np.log((np.arange(years) + 0.6) / (years + 0.2)))
    return "station,year,rain_daily_mm\n" + "".join(
        f"{station},{1990 + i},{location + 30 * variate:.1f}\n"
        for station, location in stations.items()
        for i, variate in enumerate(variates)
    )


def hourly_table(rain_mm, end="2024-07-10 12:00", station="甲山"):
    times = pd.date_range(end=end, periods=len(rain_mm), freq="h", tz="Asia/Tokyo")
    return "station,time,rain_hourly_mm\n" + "".join(
        f"{station},{time.isoformat()},{'' if mm is None else mm}\n"
        for time, mm in zip(times, rain_mm, strict=True)
    )


def prepared(folder, *changes, **settings):
    """One slope for each dict of changes, as `prepare` leaves them, and its context."""
    records = [{"asset_id": f"S{i}"} | SOIL | COSTS | change for i, change in enumerate(changes)]
    file = saved(folder, "slopes.csv", pd.DataFrame(records).to_csv(index=False))
    context = Context(KIND.settings(**settings), {"tanks": []}, StudyFiles(folder), Problems())
    common = [Column(name, name, "text") for name in ("asset_id", "hazard_id", "event_tree")]
    common += [Column(name, name) for name in ("lat", "lon")]
    rows = read_table(file, [*common, *KIND.columns], context.problems).assign(option=AS_IS)
    return KIND.prepare(rows, context), context


def job(context, samples=1024):
    return Job("rain_daily", RAIN_LEVELS, ("slip",), samples, 0, context.settings)


def fragility(rows, context, samples=1024):
    """[row, scramble, level]"""
    given = rows[["asset_id", "option", *KIND.fragility_columns]]
    return KIND.fragility(given, job(context, samples)).probability[:, :, 0]


def said(problems):
    return "\n".join(map(str, problems))
