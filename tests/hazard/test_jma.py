import json

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from numpy.testing import assert_array_equal

from georisk.core.problems import InputError
from georisk.hazard.jma import read_jma
from georisk.hazard.jma.records import NoRainError, Quality, Step
from georisk.hazard.rain.read import is_rain_file as recognises
from georisk.tables.files import SourceFile
from tests.helpers.slopes import MASTER, saved

STAMP = "ダウンロードした時刻：2024/08/01 09:05:00\n\n"
TOTAL = "降水量の合計(mm)"
NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def rain_in(text, name="data.csv", encoding="cp932"):
        file = saved(tmp_path, name, text, encoding)
        assert recognises(file)
        return pd.concat(read_jma(file).rain, ignore_index=True)

    return rain_in


def stamps(column):
    return column.dt.strftime("%Y-%m-%d %H:%M").tolist()


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(
            f"{STAMP},甲山\n年月日,{TOTAL}\n2024/7/1,12.5\n2024/7/2,0.0\n", id="no attribute row"
        ),
        pytest.param(
            f"{STAMP},,,甲山,甲山\n年,月,日,{TOTAL},{TOTAL}\n,,,,現象なし情報\n"
            "2024,7,1,12.5,0\n2024,7,2,0,1\n",
            id="five lines, split date",
        ),
        pytest.param(
            f"{STAMP},京都,京都,京都\n,甲山,甲山,甲山\n年月日,日射量(MJ/㎡),{TOTAL},{TOTAL}\n,,,\n"
            ",,,品質情報\n2024/7/1,9.9,12.5,5\n2024/7/2,20.1,0.0,8\n",
            id="seven lines",
        ),
        pytest.param(
            f"{STAMP},甲山,甲山,甲山,甲山\n年月日,{TOTAL},{TOTAL},{TOTAL},{TOTAL}\n"
            ",,,平年値(mm),平年値(mm)\n,,品質情報,,品質情報\n"
            "2024/7/1,12.5,8,7.7,1\n2024/7/2,0.0,8,7.8,8\n",
            id="normals",
        ),
        pytest.param(
            f"ダウンロードした時刻：2024/08/01 09:05:00,,\r\n,,\r\n,甲山,甲山\r\n"
            f"年月日,{TOTAL},{TOTAL}\r\n"
            ",,品質情報\r\n2024/7/1,12.5,8\r\n2024/7/2,0,8\r\n,,\r\n",
            id="saved by Excel",
        ),
        pytest.param(
            f"{STAMP},甲山\n年月日,{TOTAL}\n2024/7/1,12.5\n{STAMP},甲山\n年月日,{TOTAL}\n2024/7/2,--\n",
            id="pasted together",
        ),
        pytest.param(
            "地点,年月日,降水量\n,,mm\n甲山,2024-07-01,12.5 mm\n甲山,2024-07-02,0\n", id="units"
        ),
        pytest.param(
            "地点,日付,降水量\n甲山,2024年7月1日,１２．５\n甲山,20240702,0\n", id="kept by hand"
        ),
    ],
)
def test_every_form_of_daily_download_reads_alike(read, text):
    rain = read(text)
    assert rain["station"].tolist() == ["甲山", "甲山"]
    assert stamps(rain["start"]) == ["2024-07-01 00:00", "2024-07-02 00:00"]
    assert rain["rain_mm"].tolist() == [12.5, 0]
    assert set(rain["quality"]) == {Quality.GOOD}


def test_codes_and_symbols_mean_the_same_and_a_blank_is_not_zero(read):
    codes = ["3,0,8", "4,0,5", "5,0,4", ",0,2", ",0,1", ",,0", ",1,8", ",1,"]
    symbols = ["3", "4 )", "5 ]", "#", "///", "×", "--", ""]
    coded = f"年月日,{TOTAL},{TOTAL},{TOTAL}\n,,現象なし情報,品質情報\n"
    for head, cells in ((coded, codes), (f"年月日,{TOTAL}\n", symbols)):
        rain = read(head + "".join(f"2024/7/{i},{cell}\n" for i, cell in enumerate(cells, 1)))
        assert_array_equal(rain["rain_mm"], [3, 4, 5, NAN, NAN, NAN, 0, NAN])
        assert rain["quality"].tolist() == [3, 3, 2, 1, 1, 1, 3, 0]


def test_stations_with_different_columns_share_a_file(read):
    rain = read(
        f"{STAMP},甲山,甲山,甲山,乙川,乙川\n年月日{f',{TOTAL}' * 5}\n"
        ",,現象なし情報,品質情報,,品質情報\n2024/7/1,1,0,8,2,4\n"
    )
    assert rain[["station", "rain_mm", "quality"]].to_numpy().tolist() == [
        ["甲山", 1, Quality.GOOD],
        ["乙川", 2, Quality.LOWER_BOUND],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "年,月,日,時,降水量(mm)\n2023,12,31,23,1\n2023,12,31,24,7\n",
        "年月日時,降水量(mm)\n2023/12/31 23:00:00,1\n2024/1/1 00:00:00,7\n",
        "年月日時,降水量(mm)\n2023/12/31 23:00,1\n2024/1/1 0:00,7\n",
        "date,時,降水量 (mm)\n2023-12-31,時,降水量 (mm)\n2023-12-31,23,1\n2023-12-31,24,7\n",
        "station,time,rain_hourly_mm\nA,2023-12-31T23:00+09:00,1\nA,2023-12-31T15:00:00Z,7\n",
    ],
)
def test_hour_24_belongs_to_the_day_before(read, text):
    rain = read(text)
    assert stamps(rain["start"]) == ["2023-12-31 22:00", "2023-12-31 23:00"]
    assert rain["rain_mm"].tolist() == [1, 7]


@pytest.mark.parametrize(
    ("head", "date", "end"),
    [
        ("年月", "2020/1", "2020-02-01"),
        ("年月", "Jan-20", "2020-02-01"),
        ("年,月", "2020,1", "2020-02-01"),
        ("", "2020", "2021-01-01"),
        ("集計開始,集計終了,甲山,甲山\n,", "2020/1/1,2020/1/10", "2020-01-11"),
        ("集計開始,,,集計終了,,,甲山,甲山\n年,月,日,年,月,日", "2020,1,1,2020,1,10", "2020-01-11"),
    ],
)
def test_a_longer_period_gives_its_wettest_day_and_never_its_total(read, head, date, end):
    rain = read(f"{head},{TOTAL},日降水量の最大(mm)\n{date},300,80\n")
    assert rain[["step", "rain_mm"]].to_numpy().tolist() == [[Step.WETTEST_DAY, 80]]
    assert stamps(rain["start"]) + stamps(rain["end"]) == ["2020-01-01 00:00", f"{end} 00:00"]


def test_a_workbook_with_real_dates(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "rain.xlsx") as book:
        sheet, clock = book.add_worksheet(), book.add_format({"num_format": "yyyy/m/d h:mm"})
        sheet.write_row(0, 0, ["年月日時", "降水量(mm)"])
        for row, time in enumerate(pd.date_range("2024-07-01 23:00", periods=3, freq="h"), 1):
            sheet.write_datetime(row, 0, time.to_pydatetime(), clock)
            sheet.write(row, 1, row / 2)
    (rain,) = read_jma(SourceFile.at(tmp_path / "rain.xlsx")).rain
    assert stamps(rain["end"]) == ["2024-07-01 23:00", "2024-07-02 00:00", "2024-07-02 01:00"]
    assert rain["rain_mm"].tolist() == [0.5, 1, 1.5]


def page(heading, table):
    return (
        f"<!doctype html><title>気象庁｜過去の気象データ検索</title><h3>{heading}</h3>"
        f'<table id="tablefix1">{table}</table>'
    )


def test_a_saved_annual_page(read):
    table = (
        '<tr><th rowspan="3">年</th><th colspan="3">降水量</th></tr>'
        '<tr><th rowspan="2">合計<br>(mm)</th><th colspan="2">最大</th></tr>'
        "<tr><th>日<br>(mm)</th><th>1時間<br>(mm)</th></tr>"
        "<tr><td><a>1990</a></td><td>1500</td><td>141.5&nbsp;]</td><td>40</td></tr>"
    )
    rain = read(page("甲山（京都府)　年ごとの値", table), "page.html")
    assert rain[["station", "area", "rain_mm", "quality"]].to_numpy().tolist() == [
        ["甲山", "京都府", 141.5, Quality.LOWER_BOUND]
    ]


def test_ten_minute_rain_is_summed_by_hour(read):
    rows = "".join(f"<tr><td>{i // 6:02}:{i % 6}0</td><td>0.5</td></tr>" for i in range(1, 9))
    table = f"<tr><th>時分</th><th>降水量<br>(mm)</th></tr>{rows}"
    rain = read(page("甲山（京都府)　2024年7月1日（１０分ごとの値）", table), "page.html")
    assert stamps(rain["end"]) == ["2024-07-01 01:00", "2024-07-01 02:00"]
    assert rain["rain_mm"].tolist() == [3, 1]
    assert rain["quality"].tolist() == [Quality.GOOD, Quality.LOWER_BOUND]


LATEST = (
    "観測所番号,都道府県,地点,現在時刻(年),現在時刻(月),現在時刻(日),現在時刻(時),現在時刻(分),"
    "現在値(mm),現在値の品質情報\n"
    "99001,京都府,甲山（コウザン）,2024,07,01,24,00,31.5,8\n99002,京都府,乙川,2024,07,01,24,00,,1\n"
)


@pytest.mark.parametrize(("hours", "start"), [(1, "2024-07-01 23:00"), (24, "2024-07-01 00:00")])
def test_the_latest_csv_takes_its_hours_from_its_name(read, hours, start):
    rain = read(LATEST, f"pre{hours}h00_rct.csv")
    assert stamps(rain["start"]) == [start] * 2
    assert_array_equal(rain["rain_mm"], [31.5, NAN])


def test_json_flags_are_not_the_download_codes(read):
    values = ([2.5, 0], [0, 6], [None, 5], [1.0, 4])
    stations = {f"9900{i}": {"precipitation1h": value} for i, value in enumerate(values)}
    rain = read(json.dumps(stations), "20240701150000.json")
    assert_array_equal(rain["rain_mm"], [2.5, NAN, NAN, 1])
    assert rain["quality"].tolist() == [3, 1, 1, 2]
    point = {"prefNumber": 99, "observationNumber": 1, "precipitation24h": [88.0, 0]}
    rain = read(json.dumps({"20240701151000": point}), "point.json")
    assert (rain["station"][0], stamps(rain["start"])) == ("99001", ["2024-06-30 15:10"])


def test_lists_of_stations(tmp_path):
    stations = read_jma(saved(tmp_path, "ame_master.csv", MASTER, "cp932")).stations
    assert len(stations) == 4
    assert stations[0][:5] == ("99001", "甲山", "京都", 35, 135)  # the site with the rain gauge
    table = {"99001": {"lat": [35, 30], "lon": [135, 15], "kjName": "甲山", "enName": "Kozan"}}
    file = saved(tmp_path, "amedastable.json", json.dumps(table))
    assert read_jma(file).stations == [("99001", "甲山", "", 35.5, 135.25, "Kozan")]


@pytest.mark.parametrize(
    "text",
    [
        f"{STAMP},甲山\n年月日,平均気温(℃)\n2024/7/1,25\n",
        f"{STAMP},甲山\n年月日,1時間降水量の最大(mm)\n2024/7/1,25\n",
        f"{STAMP},甲山\n年月,{TOTAL}\n2024/7,250\n",
        f"{STAMP},甲山\n年月日,{TOTAL}\n2024/7/1,\n",
        f"{STAMP},甲山\n年月日,{TOTAL}\n",
        ",,"
        + ",".join(f"2024/7/1 {hour}:00:00" for hour in range(24))
        + "\n99001,甲山"
        + ",0" * 24,
    ],
)
def test_a_file_without_usable_rain_says_so(read, text):
    with pytest.raises(NoRainError, match=r"no usable rain|does not say what it measures"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"年月日,{TOTAL}\n2024/7/1,1\n2024/7/2,abc\n", f'row 3, {TOTAL}: "abc" is not a number'),
        (f"年月日,{TOTAL}\n2024/7/1,-999\n", "not possible rain"),
        (f"年月日,{TOTAL}\n2024/7/1,9999\n", "not possible rain"),
        (f"年月日,{TOTAL}\n2023/2/29,1\n", "not a date that exists"),
        (f"年月日,{TOTAL}\n7/1/2024,1\n", "expected year first"),
        (f"年,月,日,{TOTAL}\n2024,,1,1\n", "not a whole date"),
        (f"年月日,{TOTAL}\n2024/7,1\n2024/8,1\n", "not a whole date"),
        (f"年月日,{TOTAL}\n2024/7/1,1,5\n", "more cells than the header"),
        (f"年月日,{TOTAL}\n2024/7/1,1\n2024/7/1,2\n", "repeats an earlier row's date"),
        (f"年月日,{TOTAL}\n2024/7/1,90\n2024/7/11,80\n2024/7/21,70\n", "no two rows in succession"),
        (f"年月日,{TOTAL},{TOTAL}\n2024/7/1,1,8\n", "cannot be told apart"),
        (f"年月日,{TOTAL},{TOTAL}\n,,品質情報\n2024/7/1,1,7\n", "quality code"),
        (f"番号,{TOTAL}\n1,1\n", "no date column"),
        (LATEST, "how many hours"),
        ('{"99001": {"precipitation1h": [1, 0]}}', "when it was observed"),
        ('{"99001": {"precipitation1h": [1,', "is damaged"),
        ('{"99001": {"kjName": "甲山"}}', "lat and lon"),
    ],
)
def test_bad_input_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError) as error:
        read(text)
    assert message in str(error.value)
    assert not isinstance(error.value, NoRainError)


def test_the_last_row_of_a_broken_download_is_not_believed(tmp_path):
    text = f"年月日,{TOTAL},{TOTAL}\n,,品質情報\n2024/7/1,5,8\n2024/7/2,12"
    file = read_jma(saved(tmp_path, "data.csv", text))
    assert file.rain[0]["rain_mm"].tolist() == [5]
    assert "cut short in row 4" in file.remarks[0]


@pytest.mark.parametrize(
    "text", ["hazard_id,measure,level,probability,years\nA,rain_daily,1,1,1\n", "", "<html></html>"]
)
def test_other_files_are_not_claimed(tmp_path, text):
    assert not recognises(saved(tmp_path, "other.csv", text))
