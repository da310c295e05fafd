"""The dashboard as an engineer works in it, in Chromium."""

from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest

from georisk.results.rounding import rough_yen
from tests.helpers import quakes
from tests.helpers.browser import CHROMIUM, Reader, chromium
from tests.helpers.report import HOSTILE, HOSTILE_ID, HOSTILE_OPTION, hostile_study, yen_of
from tests.helpers.studies import power_law, run_study, write_study
from tests.helpers.view import viewing

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed"),
]

RULE = """[[standard_options]]
kind = "bridges"
option = "巻立て"
where = { built_year = { below = 1953 } }
changes = { retrofit_year = 2027 }
cost_yen = ["length_m", 1e5]
[analysis]
budget_yen = 2e7
plan_for = "loss_avoided"
[robustness]
alternatives = []
"""


def bridges(folder, level_475=65.0):
    random = np.random.default_rng(0)
    rows = [
        {"asset_id": f"B{n}", "name": f"架空{n}号橋", "hazard_id": "H", "width_m": 8}
        | {"built_year": 1950 + n % 60, "length_m": round(random.uniform(5, 90), 1)}
        | {"lat": quakes.LAT + random.uniform(0, 0.3), "lon": quakes.LON + random.uniform(0, 0.3)}
        for n in range(3100)
    ]
    return run_study(write_study(folder, power_law(level_475=level_475), RULE, bridges=rows))


@pytest.fixture(scope="module")
def browser():
    with chromium() as found:
        yield found


@pytest.fixture(scope="module")
def listed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bridges")
    results = bridges(folder)
    with viewing(folder / "results") as address:
        yield folder, results, address


@pytest.fixture
def read(browser):
    """Whatever a test does, the page must end with no error and no outside request."""
    readers = []
    yield lambda address, **more: readers.append(Reader(browser, address, **more)) or readers[-1]
    for reader in readers:
        reader.page.close()
        assert (reader.errors, reader.requests) == ([], [])


@pytest.mark.parametrize(("language", "width"), [("en", 1280), ("ja", 375)])
def test_find_a_low_bridge_open_it_change_the_budget_and_export(read, listed, language, width):
    _, results, address = listed
    bridge = results.table("ranking").iloc[3050]
    reader = read(f"{address}#lang={language}", width=width)
    page = reader.page
    page.keyboard.press("/")
    page.keyboard.type(bridge["name"])
    page.wait_for_selector("#ranking tbody tr:only-child td:text-is('3,051')")
    reader.open_asset("#ranking tbody a")
    assert reader.texts("#asset h2") == [bridge["name"]]
    assert page.locator("#asset .js-plotly-plot").count() >= 6
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.keyboard.press("Escape")
    reader.drawn("main:not([hidden])")

    page.fill("#budget_yen", "5000万")
    page.keyboard.press("Enter")
    first = page.locator("#tried-works tbody tr").first
    dropped = first.locator("a small").text_content()
    first.locator("select").select_option("no")
    page.wait_for_selector(f"#lines:has-text('\"{dropped}\"')")
    with page.expect_download() as download:
        page.click("#workbook")
    plan = pd.read_excel(download.value.path(), "plan", engine="calamine")
    assert dropped not in set(plan["asset_id"])
    assert 4.9e7 < plan["cost_yen"].sum() <= 5e7
    assert (
        reader.texts("#tried .card .value")[0]
        == {"en": f"{len(plan)} works", "ja": f"{len(plan)}件"}[language]
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    colleague = read(page.url)
    colleague.page.wait_for_selector("#lines")
    assert colleague.texts("#lines") == reader.texts("#lines")
    assert colleague.texts("#ranking tbody a") == reader.texts("#ranking tbody a")


def test_the_table_pages_sorts_and_prints_the_whole_ranking(read, listed):
    _, results, address = listed
    ranking, reader = results.table("ranking"), read(f"{address}#lang=ja")
    page, ranks = reader.page, "#ranking tbody td:first-child"
    page.click('#ranking th[data-key="annual_loss_yen"] button')
    page.wait_for_selector("#ranking th[aria-sort=descending]")
    page.keyboard.press("Enter")
    page.wait_for_selector("#ranking th[aria-sort=ascending]")
    expected = ranking.sort_values("annual_loss_yen", kind="stable")
    for last in range(50, 250, 25):
        page.click('#ranking [data-step="1"]')
        page.wait_for_selector(f"#ranking .pager:has-text('–{last}件')")
    assert reader.texts(ranks) == [f"{rank:,}" for rank in expected["rank"][200:225]]
    figures = expected.filter(regex="annual_loss_(low_|high_)?yen").to_numpy()[200:225]
    shown = [yen_of(text) for text in reader.texts("#ranking td[data-key=annual_loss_yen]")]
    assert shown == pytest.approx([float(rough_yen(*row).replace(",", "")) for row in figures])
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(reader.texts(ranks)) == 200
    for colour in ("range", "year", "survey", "danger"):
        with page.expect_response(lambda reply, colour=colour: f"colour={colour}" in reply.url):
            page.select_option("#colour", colour)


def test_an_earthquake_and_a_new_run_appear_without_a_reload(read, listed):
    folder, results, address = listed
    reader = read(address)
    page = reader.page
    page.evaluate("window.stayed = true")
    page.fill("#search", "架空7")
    quakes.table(folder / "observations/stations.csv", quakes.STATIONS)
    quakes.telegram(folder / "observations/t.xml", "6+", "6-", "6-")
    quakes.update(folder)
    page.wait_for_selector("#health .alarm:has-text('M6.8')")
    assert reader.texts("#now tbody a small") == quakes.stored(folder)["asset_id"].head(10).tolist()

    total = reader.texts("#summary .card .value")[0]
    bridges(folder, 90)
    page.wait_for_selector("#summary .status:has-text('3,100 assets changed')")
    assert reader.texts("#summary .card .value")[0] != total
    assert page.input_value("#search:focus") == "架空7"
    page.click("#contents a[href='#history']")
    page.click("#compare")
    page.wait_for_selector("#compared:has-text('hazard/curves.csv')")
    page.click("#history td button")
    page.wait_for_selector("#newest")
    assert (reader.texts("#summary .card .value")[0], results.run_id in page.url) == (total, True)
    assert page.evaluate("window.stayed")


def test_hostile_names_and_links_stay_text(read, tmp_path):
    run_study(hostile_study(tmp_path))
    event = {
        "event_id": HOSTILE[3],
        "station": HOSTILE[0],
        "lat": 34.6,
        "lon": 135.5,
        "intensity": "7",
    }
    quakes.update(tmp_path, quakes.table(tmp_path / "t.csv", [event]))
    decided = (
        f'{{"decided": [{{"asset_id": "{HOSTILE[0]}", "option": "<img>", "required": "no"}}]}}'
    )
    choices = dict.fromkeys(("kind", "group", "sort", "colour", "lang"), HOSTILE[3])
    with viewing(tmp_path / "results") as address:
        reader = read(f"{address}#{urlencode(choices | {'trial': decided})}")
        page = reader.page
        page.wait_for_selector("#tried .alert")
        page.wait_for_selector("#now table")
        assert HOSTILE[0] in reader.texts("#tried .alert")[0]
        assert HOSTILE[3] in reader.texts("#now h3")[0]
        assert HOSTILE_OPTION in reader.texts("#tried-works td[data-key=option]")
        page.goto(f"{address}#{urlencode({'text': HOSTILE[0]})}")
        page.wait_for_selector("#ranking tbody tr:only-child")
        assert reader.texts("#ranking tbody a") == [f"{HOSTILE[0]}B0"]
        for asset_id, where in ((HOSTILE_ID, "h2"), (HOSTILE[3], ".alert")):
            page.goto(f"{address}#{urlencode({'asset': asset_id})}")
            page.locator(f"#asset {where}").filter(has_text=asset_id).wait_for()
        assert page.locator("body img, :is(main, article, #health) script").count() == 0
        page.close()
