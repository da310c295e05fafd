import csv

import pytest

from georisk.ground.soil_names import soil_type

# The class of each of Fukui Prefecture's 400 commonest soil names, in their file's order.
# Model-labelled, and checked by no geologist. ? is a name that says nothing of grain size.
CLASSES = {"G": "gravel", "S": "sand", "M": "silt", "C": "clay", "R": "rock", "?": None}
FUKUI_LABELS = """
GSMRCGMRRR RGGRSG?RGG GC?RGRGMRM CGSCGRRSGS CRGSSMR?CM ?SCRSRGRRR C?GSRMGRCG SMCCRGSRRR
R?GRRCGRSC CSSRCGRRMR CSGRMCRRCM MMRRRRRRRC ?RRS?SGRRR GGCRRGR?RM RRRRMRSGCG C?RMRRRSRG
M?GGRCSMCS GGGRMRSRGR RC?GRCRGCR ?RSCRRRRRS RCCR?RRMGR RRRMGRRRSG GGGRGRRRRG SCSRRRRRGG
RRRGCCRSSS RGRRRSRSRR ?CMSGRCRRR R?MGRGCRCS RRCRRMCSS? CGCRRRGSSS GGRMCRRR?G GRSGRRRR?G
RMSMRG?SCR RRGSSGRSSG GMMCGGSG?R SGSRRCSMSG SRRGRRCGCG MSRRGRRRGG RR?RRGRSRG SCMRG??RSS
"""


@pytest.mark.parametrize(
    ("name", "row", "soil_class"),
    [
        ("砂質シルト", "砂質シルト", "silt"),
        ("シルト質砂", "シルト質砂", "sand"),
        ("粘土質細砂", "シルト質細砂", "sand"),
        ("ｼﾙﾄ混じり砂", "シルト混り砂", "sand"),
        ("砂利・礫混り砂", "礫混り砂", "sand"),
        ("砂・礫混り粘土", "シルト", "clay"),
        ("盛土（シルト質砂礫）", "シルト質礫", "gravel"),
        ("粘土混り礫質土", "シルト混り礫", "gravel"),
        ("砂(Ｓ) ・シルト(Ｍ)互層", "砂", "sand"),
        ("砂岩・頁岩互層", "砂礫", "rock"),
        ("風化花崗岩(まさ土)", "砂", "sand"),
        ("粘土(砂を挟む)", "シルト", "clay"),
        ("Silty fine sand", "シルト質細砂", "sand"),
        ("clay with sand", "シルト", "clay"),
        ("sandstone", "砂礫", "rock"),
        ("砂(粘土の薄層を挟む)", "砂", "sand"),
        ("砂・シルト薄層", "砂", "sand"),
        ("シルト(砂薄層挟む)", "シルト", "silt"),
        ("シルト(砂質)", "砂質シルト", "silt"),
        ("中砂～粘土", "中砂", "sand"),
        ("シルト質砂・砂質シルト", "シルト質砂", "sand"),
        ("盛土(細砂、アスファルト片混入)", "細砂", "sand"),
        ("粘土質砂(耕作土)", "シルト質砂", "sand"),
        ("表土(粗砂)", "粗砂", "sand"),
        ("埋土(泥岩)", "礫", "gravel"),
        ("凝灰角礫岩・火山礫凝灰岩互層", "砂礫", "rock"),
        ("立川ロ－ム", "シルト", "clay"),
        ("ﾛｰﾑ", "シルト", "clay"),
        ("玉石まじり砂礫", "礫", "gravel"),
        ("砂礫", "砂礫", "gravel"),
    ],
)
def test_soil_names(name, row, soil_class):
    assert soil_type(name, {})[:2] == (row, soil_class)


@pytest.mark.parametrize(
    "name", ["", "盛土", "崩積土", "礫混り土砂", "砂質", "人工材料", "盛土(コンクリート片混入)"]
)
def test_names_that_say_nothing(name):
    assert soil_type(name, {}) is None


def test_the_commonest_names_in_real_logs(real_data):
    with (real_data / "data/boreholes/fukui_soil_names.csv").open(encoding="utf-8") as stream:
        names = [row["soil"] for row in csv.DictReader(stream)]
    labels = [CLASSES[letter] for letter in "".join(FUKUI_LABELS.split())]
    classed = {name: (soil := soil_type(name, {})) and soil.soil_class for name in names}
    assert classed == dict(zip(names, labels, strict=True))


def test_more_fines_in_a_gravels_name_are_more_fines():
    fines = [soil_type(name, {}).fines_pct for name in ("砂礫", "礫", "粘土混り礫", "粘土質礫")]
    assert fines == sorted(set(fines))
