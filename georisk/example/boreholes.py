"""Made-up borehole logs and soil test lists, in the layout of the exchange XML."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from georisk.core.sampling import generator

_MADE_UP = "架空のデータ (made up; not a real survey)"
# The layer element and its children for depth and name, and the unit of penetration in mm.
_LAYOUTS = {
    "1.10": ("地質区分", "深度", "地質名称1", 10),
    "2.10": ("土質岩種区分", "下端深度", "土質岩種区分1", 10),
    "3.00": ("岩石土区分", "下端深度", "岩石土名", 10),
    "4.00": ("工学的地質区分名現場土質名", "下端深度", "工学的地質区分名現場土質名", 1),
}

Strata = Sequence[tuple[float, str, float]]  # bottom depth, name and typical N

# Version, latitude, longitude, water level and strata, by file name.
_LOGS: dict[str, tuple[str, float, float, float, Strata]] = {
    "BED0001": (
        "4.00",
        *(34.6412, 135.4185, 1.6),
        [(1.8, "埋土(礫混じり砂)", 9), (11.4, "礫混じり砂", 8), (19, "粘土", 2), (24, "砂礫", 55)],
    ),
    "BED0002": (
        "3.00",
        *(34.6835, 135.3542, 2.1),
        [(2.5, "盛土(砂)", 12), (6.7, "シルト質砂", 6), (13.3, "細砂", 14), (23, "シルト", 4)],
    ),
    "BED0003": (
        "3.00",
        *(34.8571, 135.6296, 2.8),
        [(0.6, "表土", 3), (3.4, "砂質シルト", 4), (9.2, "中砂", 15), (15, "砂礫", 70)],
    ),
    "BED0004": (
        "2.10",
        *(34.6338, 135.6557, 1.9),
        [(4.6, "粘土", 3), (8.1, "シルト混り砂", 10), (12.5, "粘土", 6), (21, "粗砂", 32)],
    ),
}
# Depth, gravel and sand in per cent, D50 and plasticity index.
_SAMPLES = [(3.15, 18.0, 72.5, 0.62, -1), (8.15, 11.5, 75.0, 0.41, -1), (14.15, 0, 4.5, 0.004, 48)]


def write(folder: Path) -> None:
    """Write a delivery of four logs, one with soil tests, into `folder`/boreholes."""
    files = {"TEST/STB0001.XML": soil_tests_xml("BED0001", _SAMPLES)}
    for name, (version, lat, lon, water_m, strata) in _LOGS.items():
        tests = penetration_tests(strata, generator(0, "example log", name))
        layers = [(bottom_m, soil) for bottom_m, soil, _ in strata]
        files[f"DATA/{name}.XML"] = log_xml(name, layers, tests, [water_m], lat, lon, version)
    for name, text in files.items():
        path = folder / "boreholes" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode("cp932"))


def penetration_tests(strata: Strata, rng: np.random.Generator) -> list[tuple[float, int, int]]:
    """Return a test a metre, near the typical N: start depth, blows and penetration in mm."""
    tests = []
    for metre in range(1, int(strata[-1][0])):
        typical = next(n for bottom_m, _, n in strata if metre + 0.3 < bottom_m)
        n_value = max(typical * rng.lognormal(0, 0.25), 1)
        if n_value > 50:  # the test stops at 50 blows, short of its 300 mm
            tests.append((metre + 0.15, 50, 10 * round(1500 / n_value)))
        else:
            tests.append((metre + 0.15, round(n_value), 300))
    return tests


def log_xml(
    name: str,
    layers: Sequence[tuple[float, str]],
    tests: Sequence[tuple[float, int, int]],
    water_levels: Sequence[float | str],
    lat: float = 34.65,
    lon: float = 135.42,
    version: str = "4.00",
) -> str:
    """Return one log, to be saved as cp932.

    A layer is its bottom depth and its name. The tests are as from `penetration_tests`.
    """
    layer_tag, depth_tag, soil_tag, mm_per_unit = _LAYOUTS[version]
    core = [
        _record(layer_tag, {depth_tag: f"{bottom_m:.2f}", soil_tag: soil})
        for bottom_m, soil in layers
    ]
    for start_m, blows, penetration_mm in tests:
        test = {
            "開始深度": f"{start_m:.2f}",
            "合計打撃回数": blows,
            "合計貫入量": penetration_mm // mm_per_unit,
        }
        core.append(_record("標準貫入試験", test))
    core += [_record("孔内水位", {"孔内水位": level}) for level in water_levels]
    place = _angle("経度", lon) | _angle("緯度", lat) | {"測地系": 1}
    header = _group("調査基本情報", {"調査名": _MADE_UP, "ボーリング名": name})
    body = f"<標題情報>\n{header}{_group('経度緯度情報', place)}</標題情報>\n"
    return _document(
        "ボーリング情報", "BED", version, f"{body}<コア情報>\n{''.join(core)}</コア情報>\n"
    )


def soil_tests_xml(name: str, samples: Sequence[Sequence[float | str]]) -> str:
    """Return a borehole's list of soil tests.

    A sample is its depth, gravel and sand in per cent, D50 and plasticity index.
    """
    body = _group("標題情報", {"調査名": _MADE_UP}).replace(
        "</標題情報>", _group("位置情報", {"地点名": name}) + "</標題情報>"
    )
    for depth_m, gravel, sand, d50_mm, plasticity in samples:
        depths = {"上端深度": depth_m, "下端深度": f"{float(depth_m) + 0.3:.2f}"}
        body += (
            f"<試験情報>\n{_group('試料情報', depths)}"
            f"{_group('粒度', {'礫分': gravel, '砂分': sand, 'D50': d50_mm})}"
            f"{_group('コンシステンシー特性', {'塑性指数': plasticity})}</試験情報>\n"
        )
    return _document("SOILTESTLIST", "ST", "4.00", body)


def _document(root: str, dtd: str, version: str, body: str) -> str:
    return (
        '<?xml version="1.0" encoding="Shift_JIS"?>\n'
        f'<!DOCTYPE {root} SYSTEM "{dtd}0{version.replace(".", "")}.DTD">\n'
        f'<{root} DTD_version="{version}">\n{body}</{root}>\n'
    )


def _group(tag: str, children: Mapping[str, object]) -> str:
    inner = "".join(
        f"  <{name}>{escape(str(value))}</{name}>\n" for name, value in children.items()
    )
    return f"<{tag}>\n{inner}</{tag}>\n"


def _record(tag: str, children: Mapping[str, object]) -> str:
    """Return a group whose children's tags begin with its own."""
    return _group(tag, {f"{tag}_{name}": value for name, value in children.items()})


def _angle(axis: str, degrees: float) -> dict[str, object]:
    minutes, seconds = divmod(round(degrees * 3600, 4), 60)
    parts = (int(minutes // 60), int(minutes % 60), f"{seconds:.4f}")
    return {f"{axis}_{unit}": part for unit, part in zip("度分秒", parts, strict=True)}
