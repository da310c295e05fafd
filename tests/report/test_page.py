"""The report as a reader meets it, in Chromium."""

import math
import re

import pytest

from georisk.report import content
from georisk.report.page import report_on_request
from georisk.results.reader import open_stored
from georisk.results.rounding import rough_yen
from tests.helpers.browser import CHROMIUM, Reader, chromium
from tests.helpers.registers import study_of
from tests.helpers.report import HOSTILE, HOSTILE_ID, HOSTILE_OPTION, hostile_study, yen_of
from tests.helpers.studies import (
    building,
    lognormal_study,
    mixed_study,
    power_law,
    programme_study,
    run_study,
    write_study,
)

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed"),
]

RANKS = "#ranking tbody td:first-child"


@pytest.fixture(scope="module")
def browser():
    with chromium() as found:
        yield found


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    return folder, run_study(hostile_study(folder), report=True)


@pytest.fixture
def read(browser):
    """Whatever a test does, the page must end with no error and no request."""
    readers = []

    def opened(path, **more):
        path = path if path.suffix else path / "results/latest/report.html"
        readers.append(Reader(browser, path, **more))
        return readers[-1]

    yield opened
    for reader in readers:
        reader.page.close()
        assert (reader.errors, reader.requests) == ([], [])


def switch(reader, language):
    reader.page.click(f"#in-{language}")
    reader.drawn()


def test_it_opens_on_the_answer_and_its_table_sorts_and_filters(read, hostile):
    folder, results = hostile
    ranking, totals = results.table("ranking"), results.table("totals").iloc[0]
    reader = read(folder)
    page = reader.page
    assert reader.texts(".headline")[0].startswith("Expected loss across 11 assets is about ¥")
    assert reader.texts(".status a") == ["First run", "2 warnings"]
    switch(reader, "ja")
    how_much, how_sure, _, to_build = reader.texts(".card .value")
    shown = list(map(yen_of, [how_much, *how_sure.split("～")]))
    total = totals[["annual_loss_yen", "annual_loss_low_yen", "annual_loss_high_yen"]].tolist()
    assert shown == [float(rough_yen(yen, *total[1:]).replace(",", "")) for yen in total]
    assert to_build == "1件"
    losses = list(map(yen_of, reader.texts("#ranking td[data-key=annual_loss_yen]")))
    figures = ranking.filter(regex="annual_loss_(low_|high_)?yen").to_numpy()
    assert losses == pytest.approx([float(rough_yen(*row).replace(",", "")) for row in figures])
    assert "J-SHIS" in reader.texts("#basis")[0]

    for _ in range(2):  # largest first, then smallest
        page.click('#ranking th[data-key="annual_loss_yen"] button')
    assert reader.texts(RANKS) == [str(rank) for rank in range(11, 0, -1)]
    page.select_option("#filter-group", "=G")
    assert reader.texts(RANKS) == ["8", "6", "4", "2"]
    page.fill("#search", "ｂ３")
    assert reader.texts(RANKS) == ["4"]
    switch(reader, "en")
    assert reader.texts(RANKS) == ["4"]
    page.fill("#search", "nothing like it")
    assert reader.texts(RANKS) == []


def test_yen_and_chances_are_written_as_people_write_them(read, hostile):
    reader = read(hostile[0])
    amounts = [0, 3222, 581_000, 15_805_650, 99_999_000, 287_600_000, -6.062e7, 1.5e12, 999_700]

    def written(function, values):
        script = f"async values => values.map((await import('report/numbers.js')).{function})"
        return " ".join(reader.page.evaluate(script, values))

    assert written("yen", amounts) == "¥0 ¥3.22K ¥581K ¥15.8M ¥100M ¥288M −¥60.6M ¥1.50T ¥1.00M"
    switch(reader, "ja")
    assert written("yen", amounts) == (
        "0円 3,222円 58.1万円 1,581万円 1.00億円 2.88億円 −6,062万円 1.50兆円 100万円"
    )
    assert written("roundYen", [5e8, 1.5e8, 1e6, 1.05e8]) == "5億円 1.5億円 100万円 1.05億円"
    assert written("aboutYen", [3.14e6, 1.46e7]) == "310万円 1,500万円"
    assert rough_yen(3.14e6, 5e5, 2e7) == "3,100,000"
    assert written("chance", [0, 0.456, 1]) == "<1% 46% >99%"
    chances = [0, 1e-9, 0.00104, 0.0418, 0.9996, 1, None]
    assert written("percent", chances) == "0% <0.001% 0.1% 4.18% >99.9% 100% –"


def test_hostile_names_stay_text(read, hostile):
    reader = read(hostile[0])
    page = reader.page
    assert page.title() == reader.texts("h1")[0] == f"</title>{HOSTILE[0]} {HOSTILE[2]}"
    names = hostile[1].table("ranking")["name"].dropna().tolist()
    assert names[:7] == HOSTILE[:7]
    shown = reader.texts("#ranking a.asset")
    assert shown == [*(f"{name}B{at}" for at, name in enumerate(names)), HOSTILE_ID, "007"]

    reader.open_asset("#plan a.asset")
    assert reader.texts("#asset h2") == [HOSTILE[0]]
    assert HOSTILE_OPTION in reader.texts("#asset .legendtext")
    assert page.locator("body img, #asset .plot a, #asset script").count() == 0
    reader.back()
    reader.open_asset("#ranking tbody tr:nth-child(10) a")
    assert reader.texts("#asset h2") == [HOSTILE_ID]


def test_a_script_slipped_into_the_page_does_not_run(read, hostile, tmp_path):
    page = (hostile[0] / "results/latest/report.html").read_text(encoding="utf-8")
    scripts = (
        '<script>alert(1)</script><script src="data:text/javascript,alert(2)"></script>'
        '<script type="module" src="data:text/javascript,alert(3)"></script>'
    )
    path = tmp_path / "changed.html"
    path.write_text(page.replace("<h1>", scripts + "<h1>", 1), encoding="utf-8")
    reader = read(path)
    assert reader.errors
    assert all("Content Security Policy" in error for error in reader.errors)
    reader.errors.clear()


def test_the_map_opens_an_asset_and_asks_for_tiles_only_when_told_to(read, hostile):
    reader = read(hostile[0])
    page = reader.page
    assert "2 with no position" in reader.texts(".tally")[0]
    page.fill("#search", "B2")  # the map then centres on it
    reader.open_asset(".map canvas")
    assert reader.texts("#asset h2") == [HOSTILE[2]]
    reader.back()
    assert reader.requests == []

    page.check("#tiles")
    page.wait_for_selector(".credit:has-text('could not be loaded')")
    column = int((135.5 + 180) / 360 * 2**14)
    row = int((1 - math.log(math.tan(math.radians(45 + 34.64 / 2))) / math.pi) / 2 * 2**14)
    tiles = "https://cyberjapandata.gsi.go.jp/xyz/pale/"
    assert f"{tiles}14/{column}/{row}.png" in reader.requests
    assert all(url.startswith(tiles) for url in reader.requests)
    assert all("ERR_FAILED" in error for error in reader.errors)
    del reader.requests[:], reader.errors[:]


def test_each_kind_shows_its_curves_tree_and_own_plots_on_a_phone(read, tmp_path):
    study = mixed_study(tmp_path, count=1, toml='[report]\nlanguage = "ja"')
    results = run_study(study, report=True)
    reader = read(tmp_path, width=375)
    assert reader.texts("#plan h2") == ["対策計画"]

    def fits():
        return reader.page.evaluate("document.documentElement.scrollWidth") <= 375

    assert fits()
    for asset in results.table("ranking").itertuples():
        reader.open_asset(f"#ranking tbody tr:nth-child({asset.rank}) a")
        titles = reader.texts("#asset figcaption")
        assert {"ハザード曲線", "フラジリティ曲線（現況）", "リスクカーブ（平均損失）"} < set(
            titles
        )
        assert reader.page.locator("#asset .plot:has(path.js-line)").count() == len(titles)
        assert ("解析の詳細" in reader.texts("#asset h3")) == (asset.kind != "buildings")
        leaves = reader.texts(".tree tbody td:last-child")
        assert len(leaves) == {"buildings": 4, "liquefaction": 0, "slopes": 8}[asset.kind]
        if leaves:
            assert sum(map(yen_of, leaves)) == pytest.approx(asset.annual_loss_yen, rel=0.005)
        if asset.kind == "slopes":
            assert {"道路まで30%", "車両被災20%"} < set(reader.texts(".tree .branch"))
        assert fits()
        reader.back()


def test_a_long_study_has_pages_prints_whole_and_gives_detail_on_request(
    read, tmp_path, monkeypatch
):
    monkeypatch.setattr(content, "DETAILED_ASSETS", 1)
    rows = [building(f"B{rank}", value_yen=1e10 / rank) for rank in range(1, 41)]
    run_study(write_study(tmp_path, buildings=rows), report=True)
    rows[0]["is_value"] = -1
    results = run_study(write_study(tmp_path, buildings=rows), skip_invalid=True, report=True)
    reader = read(tmp_path)
    assert "left out" in reader.texts("#summary .alert")[0]
    assert "removed" in reader.texts("#changes tbody tr")[0]
    assert "-1" in reader.texts("#warnings tbody tr")[0]
    reader.page.click('#ranking [data-step="1"]')
    assert reader.texts(RANKS) == [str(rank) for rank in range(26, 40)]
    reader.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(reader.texts(RANKS)) == 39
    reader.open_asset("#ranking tbody tr:last-child a")
    assert reader.texts("pre") == [f"georisk report OUT asset.html --run {results.run_id} B40"]

    path = tmp_path / "asset.html"
    path.write_bytes(report_on_request(open_stored(tmp_path / "results"), ["B40"], "ja"))
    reader = read(path)
    assert reader.texts("#asset h2") == ["B40"]
    assert reader.page.locator("#asset .js-plotly-plot").count() == 6


def test_it_names_its_basis_and_compares_risk_curves(tmp_path, read):
    run_study(mixed_study(tmp_path, count=2), report=True)
    page = read(tmp_path).page
    assert "Basis: papers, since the study names none" in page.inner_text("#summary")
    assert "Lateral spreading" in page.inner_text("#basis")
    slopes = page.locator("#curves figure", has_text="Road slope")
    assert sorted(slopes.locator(".legendtext").all_text_contents()) == ["S0", "S1"]


def test_it_says_what_was_assumed_and_when_only_hazard_ranks(tmp_path, read):
    toml = '[assets.buildings]\nfile = "list.csv"\n'
    toml += 'defaults = { hazard_id = "H", structure = "rc", built_year = 1975, value_yen = 1e8 }'
    run_study(study_of(tmp_path, toml, list_csv="名称,地区,電話\n甲,東,1\n乙,西,2\n"), report=True)
    reader = read(tmp_path)
    assert "Only hazard tells apart the 2 assets of list.csv" in reader.texts("#summary .alert")[0]
    assert "Buildingbuilt_year1975`defaults` in the study2" in reader.texts("#assumed tbody tr")
    assert "list.csv電話not used000" in reader.texts("#columns tbody tr")
    assert reader.texts("#ranking td[data-key=evidence]") == ["register", "register"]
    switch(reader, "ja")
    assert "ハザードの違いだけ" in reader.texts("#summary .alert")[0]


def test_it_shows_the_programme_the_surveys_and_the_lives(tmp_path, read):
    run_study(programme_study(tmp_path), report=True)
    reader = read(tmp_path)
    assert reader.texts(".card .value")[2:] == ["1 asset", "3 works"]
    assert "1 of the plan's works do not repay" in reader.texts("#summary .alert")[0]
    assert reader.texts("#programme td[data-key=options]") == ["1", "1", "1"]
    assert reader.texts("#plan td[data-key=asset_id]") == ["sure", "close", "school"]
    assert reader.texts("#plan td[data-key=option]")[-1] == "bracerequired"
    assert reader.texts("#surveys tbody a") == ["close"]
    assert reader.texts(".deaths a") == ["school", "sure"]
    reader.page.click('#ranking th[data-key="annual_deaths"] button')
    assert reader.texts("#ranking tbody a") == ["school", "sure", "close"]
    reader.open_asset("#surveys tbody a")
    assert {"in year 2", "Survey: seismic diagnosis"} < set(reader.texts("#asset .tag, #asset dt"))
    switch(reader, "ja")
    assert "調査：耐震診断" in reader.texts("#asset dt")


def test_a_pml_of_nothing_is_explained_and_the_map_has_land(tmp_path, read):
    study = lognormal_study(tmp_path, power_law(), median=150, lat=34.69, lon=135.5)
    ranking = run_study(study, report=True).table("ranking").iloc[0]
    assert ranking["pml_yen"] == 0 < ranking["annual_loss_yen"]
    reader = read(tmp_path)
    assert reader.texts("#ranking td[data-key=pml_yen]") == ["loss is unlikely"]
    for _ in range(6):
        reader.page.click(".controls [title='Zoom out']")
    reader.page.wait_for_selector(".credit:has-text('Natural Earth')")
    # The asset is in Osaka, with land to its east and the bay to its south-west.
    blue = """(canvas, [x, y]) => { const [r, , b] = canvas.getContext("2d")
        .getImageData(canvas.width / 2 + 2 * x, canvas.height / 2 + 2 * y, 1, 1).data;
        return b > r + 8 }"""
    canvas = reader.page.locator(".map canvas")
    reader.page.wait_for_timeout(100)
    assert [canvas.evaluate(blue, at) for at in ([61, -33], [-47, 37])] == [False, True]
    reader.open_asset("#ranking tbody a")
    assert "¥0" not in reader.texts("#asset .card .value")
    assert "under a 10% chance" in reader.texts("#asset .card")[-1]


def test_the_years_of_a_programme_add_up_to_its_figures(read, tmp_path):
    rows = [building(f"B{n}", value_yen=(2 + n) * 1.3e9, priority=9 if n else "") for n in range(6)]
    work = {"option": "brace", "is_value": 1}
    works = [work | {"asset_id": f"B{n}", "cost_yen": (n + 2) ** 2 * 3.333e6} for n in range(6)]
    toml = '[analysis]\nannual_budget_yen = 66_666_000\nplan_for = "loss_avoided"'
    run_study(write_study(tmp_path, toml=toml, buildings=rows, options=works), report=True)
    reader = read(tmp_path)
    switch(reader, "ja")

    def amounts(text):
        return [
            yen_of(digits) * (-1 if sign else 1)
            for sign, digits in re.findall(r"(−?)([\d,.]+[万億]?円)", text)
        ]

    def column_sum(key):
        return sum(amounts(" ".join(reader.texts(f"#programme td[data-key={key}]"))))

    _, benefit, _, _, cost, net, *_ = amounts(reader.texts("#plan p")[0])
    assert net == pytest.approx(benefit - cost)
    assert column_sum("net_benefit_yen") == pytest.approx(net)
    assert column_sum("cost_yen") == pytest.approx(amounts(reader.texts(".headline")[0])[1])
    assert "年割額" in reader.texts("#programme")[0] and "優先度" in reader.texts(".policy")[0]


def test_a_required_work_over_the_budget_is_said_and_has_one_figure(read, tmp_path):
    work = {"asset_id": "B", "option": "brace", "is_value": 1, "cost_yen": 6.5e10}
    toml = "[analysis]\nannual_budget_yen = 1e10"
    rows, works = [building("B", value_yen=3.7e10)], [work | {"required": "yes"}]
    run_study(write_study(tmp_path, toml=toml, buildings=rows, options=works), report=True)
    reader = read(tmp_path)
    over, unpaid = reader.texts("#summary .alert")[:2]
    assert "¥15.0B over the budget of ¥50B" in over and "within" not in reader.texts("#plan p")[0]
    assert unpaid.endswith("because the study requires them.")
    assert "surveyed already" in reader.texts(".card")[2]
    *_, of_year, of_work = reader.texts("#plan td[data-key=annual_loss_avoided_yen]")
    assert of_year == of_work
    loss = reader.texts(".card .value")[0]
    assert reader.texts("#ranking td[data-key=annual_loss_yen]") == [loss]
    assert loss in reader.texts(".tally")[0]
