"""A table gives the same values however it was saved or typed, or else says why it cannot."""

import io

import pandas as pd
import pytest
import xlsxwriter

from georisk.core.problems import InputError, Problems
from georisk.models.registry import KINDS
from georisk.study.columns import OPTION_COLUMNS, register_columns
from georisk.tables.choices import SYNONYMS
from georisk.tables.columns import Column, header_key
from georisk.tables.files import SourceFile, StudyFiles
from georisk.tables.table import read_table

BUILDINGS = register_columns(KINDS["buildings"])
LAYERS = KINDS["liquefaction"].extras.input_columns["layers"]
CLEAN = """\
asset_id,name,lat,lon,value_yen,is_value
007,本庁舎,34.5,135.2625,1200000,0.6
B-2,倉庫,34.75,135.5,850000000,
"""
HEADER, FIRST, SECOND = CLEAN.splitlines()
ROWS = f"{FIRST}\n{SECOND}\n"
EXPECTED = {
    "asset_id": ["007", "B-2"],
    "name": ["本庁舎", "倉庫"],
    "lat": [34.5, 34.75],
    "lon": [135.2625, 135.5],
    "value_yen": [1.2e6, 8.5e8],
    "is_value": [0.6, float("nan")],
}


@pytest.fixture
def read(tmp_path):
    def table_and_remarks(content, columns=BUILDINGS, name="t.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        problems = Problems()
        table = read_table(SourceFile(name, tmp_path / name), columns, problems)
        problems.raise_errors()
        return table, [str(warning) for warning in problems.warnings]

    return table_and_remarks


def assert_clean(table):
    pd.testing.assert_frame_equal(table[list(EXPECTED)], pd.DataFrame(EXPECTED), rtol=1e-12)


def workbook(fill):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        fill(book, book.add_worksheet("台帳"))
    return stream.getvalue()


def register_sheet(sheet, top=0):
    sheet.write_row(top, 0, list(EXPECTED))
    sheet.write_row(top + 1, 0, [values[0] for values in EXPECTED.values()])
    sheet.write_row(top + 2, 0, [values[1] for values in EXPECTED.values()][:-1])


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("cp932", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "euc_jp")
    },
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "Windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "title": f"建物台帳, 令和6年度 (価額5百万円以上)\n\n{CLEAN}",
    "empty rows": f"{HEADER}\n,,,,,\n{FIRST}\n \n{SECOND}\n\n",
    "header repeated": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}",
    "Japanese header": f"施設ID,名称,緯度,経度,再調達価額（円）,Ｉｓ値\n{ROWS}",
    "case and spacing": f"Asset ID, NAME ,Latitude,LON,Value (yen),IS-Value\n{ROWS}",
    "line breaks in the header": '"施設\nID*",名称,緯度(lat),経度,"再調達\n価額\n[円]",Is値\n'
    + ROWS,
    "header of two rows": f"施設ID,名称,位置,,価額,Is値\n,,緯度,経度,,\n{ROWS}",
    "header of two rows, mostly the lower": f",,,,,Is値\n施設ID,名称,緯度,経度,価額,\n{ROWS}",
    "row of units": f"{HEADER}\n-,,度,(deg),円,-\n{ROWS}",
    "thousands of yen": CLEAN.replace("value_yen", "価額(千円)").replace("000,", ","),
    "thousands of yen in a row of units": f"{HEADER}\n,,,,千円,\n" + ROWS.replace("000,", ","),
    "full width": CLEAN.translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789.B-"}),
    "yen signs": CLEAN.replace("1200000", '"¥1,200,000-"').replace("850000000", "8億5000万円"),
    "cp932's yen sign": CLEAN.replace("1200000", '"\\1,200,000"').encode("cp932"),
    "degrees, minutes, seconds": CLEAN.replace("135.2625", "東経135度15分45秒")
    .replace("34.5,", "34°30′00″N,")
    .replace("34.75", "34.45.00")
    .replace("135.5,", "135-30-0,"),
    "DDMMSS under (DMS)": CLEAN.replace("lon", "lon (DMS)")
    .replace("135.2625", "1351545")
    .replace("135.5,", "1353000.0,"),
    "DD.MMSS under (度分秒)": CLEAN.replace("lon", "経度(度分秒)")
    .replace("135.2625", "135.1545")
    .replace("135.5,", "135.3,"),
    "id kept as text for Excel": CLEAN.replace("007", '"=""007"""'),
    "dash for a blank": CLEAN.replace("850000000,", "850000000,－"),
    "workbook": workbook(lambda _, sheet: register_sheet(sheet, top=3)),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_table(read, form):
    table, warnings = read(FORMS[form])
    assert_clean(table)
    assert warnings == []


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("inside", ",;|")
def test_marks_inside_cells_do_not_pass_for_the_delimiter(read, delimiter, inside):
    name = inside.join("甲乙丙丁戊己") if inside != delimiter else "甲"
    rows = [["name", "value_yen", "lat", "lon"], *[[name, "100000", "34", "135"]] * 12]
    table, _ = read("\n".join(map(delimiter.join, rows)))
    assert table["name"].tolist() == [name] * 12


@pytest.mark.parametrize("merged_down", [HEADER, ",,,,,"], ids=["in a workbook", "exported"])
def test_a_header_that_is_merged_down_beside_groups(read, merged_down):
    header = f"{HEADER},行政区域,,点検\n{merged_down},県,区分,区分\n"
    table, _ = read(header + ROWS.replace("\n", ",甲県,R1,R2\n"))
    assert_clean(table)
    assert table.loc[0, ["県", "行政区域_区分", "点検_区分"]].tolist() == ["甲県", "R1", "R2"]


def test_an_id_that_only_holds_the_mark_of_text_keeps_it(read):
    table, _ = read(CLEAN.replace("007", '"A=""7"""'))
    assert table["asset_id"][0] == 'A="7"'


def test_parquet_and_text_that_is_named_as_a_workbook(read):
    assert_clean(read(pd.DataFrame(EXPECTED).to_parquet(), name="t.parquet")[0])
    assert_clean(read(FORMS["tabs"], name="t.xls")[0])


@pytest.mark.parametrize(
    ("last", "warning"),
    [
        ("合　計,,,,851200000,", "row 4: was taken as a row of totals"),
        (",Total,,,851200000,", "row 4: was taken as a row of totals"),
        ("※ 価額は令和5年度末,,,,,", "row 4: was taken as a note"),
    ],
)
def test_totals_and_footnotes_are_left_out_with_a_warning(read, last, warning):
    table, (found,) = read(CLEAN + last)
    assert_clean(table)
    assert warning in found


def test_an_asset_may_be_named_like_a_total_or_a_note(read):
    table, _ = read(CLEAN.replace("007", "Total").replace("B-2", "#2"))
    assert table["asset_id"].tolist() == ["Total", "#2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("（単位：千円）\n" + CLEAN, "row 1: says that amounts are in 千円"),
        (CLEAN + "注) 金額は百万円単位", "row 4: says that amounts are in 百万円"),
        (f"施設ID,名称,緯度,経度,金額(千円),Is値\n,,,,価額,\n{ROWS}", "amounts are in 千円"),
        (CLEAN.replace("value_yen", "value (USD)"), "is in usd, but value_yen takes yen"),
        (f"{HEADER}\n,,rad,度,円,\n{ROWS}", "is in rad, but lat takes deg"),
        (CLEAN.replace("1200000", "1,200,000"), "row 2: does not fit the header"),
        (f"{HEADER},arv\n1,a,34,135,850,000,1,\n", "row 2: does not fit the header"),
        (CLEAN.replace("1200000", "1億2千"), "is unclear"),
        (CLEAN.replace("0.6", '"0,6"'), "write decimals with a point"),
        ("asset_id;value_yen\nA;1,200", "may have a decimal comma or a thousands mark"),
        ("asset_id;value_yen;lat\nA;1.200;34,5", "unclear in a file with decimal commas"),
        (CLEAN.replace("34.5", "343000"), r'row 2, lat: "343000" .* add "\(DMS\)"'),
        (CLEAN.replace("34.5", "34°61′"), "over 60 minutes"),
        (CLEAN.replace("0.6", "#DIV/0!"), "is a spreadsheet's error"),
        (CLEAN.replace("B-2", "#N/A"), "row 3, asset_id: .* is a spreadsheet's error"),
        (CLEAN.replace("0.6", "nan"), '"nan" is not a number'),
        (CLEAN.replace("1200000", "1e308万"), "is not an amount of yen"),
        (CLEAN.replace("本庁舎", '"本庁舎'), "row 2: a quotation mark"),
        (CLEAN.replace("name", "緯度"), "is a second lat column"),
        (CLEAN.encode() + b"\x81\x20\xff\n", "row 4: is damaged, or not text"),
        (b"\xd0\xcf\x11\xe0", "is an old .xls workbook, or has a password"),
        (b"PK\x03\x04", "cannot be opened as a workbook"),
        ("<html><table>", "is a web page"),
        ("title\n" * 50 + CLEAN, "has no header that is recognised"),
        ("\n,,\n", "is empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_percentages(read):
    columns = [Column("p", "", "probability", True), Column("fines_pct", "")]
    assert read("p,fines_pct\n30%,30%\n０．７％,7", columns)[0]["p"].tolist() == [0.3, 0.007]
    table, _ = read("p (%),fines (%)\n30,30", columns)
    assert (table["p"][0], table["fines_pct"][0]) == (0.3, 30)
    with pytest.raises(InputError, match=r"if it is a percentage, write 0\.3"):
        read("p\n30", columns)
    (warning,) = read("p,fines_pct\n1,0.1\n1,0.35\n1,0.08", columns)[1]
    assert "every value is below 1" in warning


def test_amounts_too_small_for_yen_are_doubted(read):
    (warning,) = read("asset_id,value_yen\nA,850\nB,1200")[1]
    assert "is never more than 1,200 yen" in warning


def test_coordinates_that_all_pass_as_minutes_and_seconds_are_doubted(read):
    def warnings(step):
        rows = [f"{n},1e6,34.38{n * step + 1:02},135.24{n * step + 2:02}" for n in range(8)]
        return read("\n".join(["asset_id,value_yen,lat,lon", *rows]))[1]

    assert "degrees.MMSS" in warnings(step=8)[0]
    assert warnings(step=13) == []


@pytest.mark.parametrize(
    ("kind", "header", "meant"),
    [
        ("buildings", "is_valeu", "is_value"),
        ("buildings", "avr", "arv"),
        ("buildings", "avs_30_ms_", None),
        ("buildings", "Is値X", "is_value"),
        ("buildings", "hazzard_id", "hazard_id"),
        ("liquefaction", "water_table", "water_table_m"),
        ("liquefaction", "water_table_cm", "water_table_m"),
        ("liquefaction", "water_tabel", "water_table_m"),
        ("liquefaction", "cv", "cov"),
        ("liquefaction", "code (JRA)", "code"),
        ("slopes", "p_reach_house", "p_reach_houses"),
        ("earthfills", "粘着力c (kN/m2)", "cohesion_kpa"),
        *(
            (kind, own, None)
            for kind in ("buildings", "liquefaction", "slopes")
            for own in ("user", "name_en", "id", "No.", "alt", "note", "group2", "状態", "路線番号")
        ),
        ("buildings", "code", None),
    ],
)
def test_misspelt_columns_are_caught_and_ones_own_are_not(read, kind, header, meant):
    columns = register_columns(KINDS[kind])
    content = ",".join([*(column.name for column in columns if column.required), header])
    if meant:
        with pytest.raises(InputError, match=f'did you mean "{meant}"'):
            read(content, columns)
    else:
        assert read(content, columns)[1] == []


def test_a_column_without_a_header_is_pointed_out(read):
    (warning,) = read(CLEAN.replace("name", ""))[1]
    assert "column 2 has values but no header" in warning


def test_choices_in_japanese(read):
    slopes = [column for column in KINDS["slopes"].columns if column.choices]
    table, _ = read("のり面種別,計算方法,storm\n盛土,Monte Carlo,前方集中型\nＣＵＴ,-,", slopes)
    assert table[["slope_type", "method", "storm"]].to_numpy().tolist() == [
        ["fill", "monte_carlo", "front"],
        ["cut", "fosm", "centre"],
    ]


def every_table():
    for kind in KINDS.values():
        options = {column.name: column for column in (*register_columns(kind), *OPTION_COLUMNS)}
        yield from (list(options.values()), *kind.extras.input_columns.values())


def test_no_header_names_two_columns_of_one_table():
    for columns in every_table():
        keys = [key for c in columns for key in set(map(header_key, (c.name, *c.aliases)))]
        assert len(keys) == len(set(keys))


def test_every_synonym_belongs_to_a_choice():
    choices = {choice for columns in every_table() for c in columns for choice in c.choices}
    assert set(SYNONYMS) <= choices


@pytest.mark.parametrize(
    ("saved", "message"),
    [("#N/A", "is a spreadsheet's error"), ("", "no saved value"), (0, "no saved value")],
)
def test_a_failed_or_uncalculated_formula_takes_no_default(read, saved, message):
    def fill(_, sheet):
        register_sheet(sheet)
        sheet.write_formula(2, 5, "=F2", None, saved)

    with pytest.raises(InputError, match=f"row 3, is_value: .*{message}"):
        read(workbook(fill), name="t.xlsx")


def test_cells_read_as_excel_shows_them(read):
    def fill(book, sheet):
        def shown(code):
            return book.add_format({"num_format": code})

        register_sheet(sheet)
        sheet.write(0, 4, "価額(千円)")
        sheet.write(1, 0, 7, shown("000"))
        sheet.write(2, 0, 2, shown('"B-"0'))
        sheet.write(1, 3, 135.2625 / 24, shown('[h]"°"mm"′"ss"″"'))
        sheet.write(1, 4, 1200, shown('#,##0"千円"'))
        sheet.write(2, 4, 8.5e8, shown('#,##0,"千円"'))
        sheet.write_formula(1, 5, "=0.3*2", shown("0.0_ "), 0.6)

    assert_clean(read(workbook(fill), name="t.xlsx")[0])


@pytest.mark.parametrize("code", ["0E+00", "0.000", "#,##0_);[Red](#,##0)", '"¥"#,##0', "0", "@"])
def test_other_display_formats_leave_a_number_alone(read, code):
    def fill(book, sheet):
        register_sheet(sheet)
        sheet.write(1, 4, 1.2e6, book.add_format({"num_format": code}))

    assert_clean(read(workbook(fill), name="t.xlsx")[0])


def test_a_number_shown_in_thousands_without_a_unit_is_refused(read):
    def fill(book, sheet):
        register_sheet(sheet)
        sheet.write(1, 4, 1.2e6, book.add_format({"num_format": "#,##0,"}))

    with pytest.raises(InputError, match="row 2, value_yen: is shown in thousands"):
        read(workbook(fill), name="t.xlsx")


def test_merged_cells_and_per_cent_formats(read):
    def fill(book, sheet):
        sheet.merge_range(0, 0, 0, 4, "土質柱状図")
        for at, title in enumerate(["孔番", "上端深度", "下端深度", "N値", "細粒分含有率"]):
            sheet.merge_range(1, at, 2, at, title)
        sheet.merge_range(3, 0, 4, 0, "No.1")
        sheet.write_row(3, 1, [0, 2, 5])
        sheet.write_row(4, 1, [2, 4, 9])
        sheet.merge_range(3, 4, 4, 4, 0.07, book.add_format({"num_format": 9}))

    table, _ = read(workbook(fill), LAYERS, "t.xlsx")
    found = table[["borehole_id", "n_value", "fines_pct", "source_row"]].to_numpy().tolist()
    assert found == [["No.1", 5, 7, 4], ["No.1", 9, 7, 5]]


def test_the_sheet_is_the_one_with_the_columns_or_the_one_named(read, tmp_path):
    def fill(book, sheet, hide=False):
        register_sheet(sheet)
        book.add_worksheet("表紙").write(0, 0, "建物台帳")
        old = book.add_worksheet("旧")
        old.write_row(0, 0, ["asset_id", "value_yen"])
        if hide:
            old.hide()

    assert_clean(read(workbook(lambda *made: fill(*made, hide=True)), name="t.xlsx")[0])
    with pytest.raises(InputError, match=r'several sheets \(台帳, 旧\).*"t.xlsx#台帳"'):
        read(workbook(fill), name="t.xlsx")
    assert_clean(read_table(StudyFiles(tmp_path).file("t.xlsx#台帳"), BUILDINGS, Problems()))
    with pytest.raises(InputError, match='has no sheet "新"'):
        read_table(StudyFiles(tmp_path).file("t.xlsx#新"), BUILDINGS, Problems())
