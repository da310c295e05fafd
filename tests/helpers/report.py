"""A small study with hostile names, and the data inside a report."""

import re

from tests.helpers.studies import building, write_study

HOSTILE = [
    "<script>alert(1)</script>",
    "=1+1",
    "{{7*7}}",
    '</script><img src="https://example.invalid/a" onerror="alert(1)">',
    "<r></r></is></c><c><f>1+1</f></c><c><is><r></r>",
    "@SUM(1,2)",
    "＝1+1",
    "[bold red]x[/] \x1b]0;x\x07",
    'a "quoted", 髙﨑𠮷\nname',
]
HOSTILE_OPTION = '<a href="https://example.invalid/">=2+2</a>'
HOSTILE_ID = "<b>&#1 %+'</b>"


def hostile_study(folder, toml="", first_value_yen=9e9):
    """Equal buildings but for their value, so that they rank in the order of `HOSTILE`."""
    rows = [
        building(f"B{at}", name=name, value_yen=(9 - at) * 1e9, lat=34.6 + at / 50, lon=135.5)
        | {"group": "=G" if at % 2 else "北摂線", "=note": "-3.5", "fid": "x"}
        for at, name in enumerate(HOSTILE)
    ]
    rows[0] |= {"value_yen": first_value_yen}
    rows += [building(HOSTILE_ID, value_yen=5e8), building("007", value_yen=1e6)]
    options = [
        {"asset_id": "B0", "option": HOSTILE_OPTION, "cost_yen": 2e7, "is_value": 0.9},
        {"asset_id": "B1", "option": "idle", "cost_yen": 1e6, "is_value": 0.5},
    ]
    study = write_study(folder, toml=toml, buildings=rows, options=options)
    text = study.read_text(encoding="utf-8")
    study.write_text(f'name = "</title>{HOSTILE[0]} {HOSTILE[2]}"\n{text}', encoding="utf-8")
    return study


def blocks_of(out):
    """The packed data of the latest report, by name."""
    page = (out / "latest/report.html").read_text(encoding="utf-8")
    return dict(re.findall(r'id="data-([\w-]+)">([^<]*)<', page))


def yen_of(text):
    digits, unit = re.fullmatch(r"([\d,.]+)(億|万|)円", text).groups()
    return float(digits.replace(",", "")) * {"億": 1e8, "万": 1e4, "": 1}[unit]
