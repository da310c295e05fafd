"""GeoJSON, Shapefiles and GeoPackages as registers."""

import json
import shutil

import pandas as pd
import pyarrow as pa
import pytest
import shapely
from pyogrio.raw import write_arrow

from georisk import InputError
from georisk.core.mesh import mesh_codes
from georisk.example.jshis import write_for_meshes
from tests.helpers.registers import prepared, study_of
from tests.helpers.studies import command, run_study

BRIDGES = pd.DataFrame(
    {
        "name": ["大橋", "大橋", "溝橋", "新橋"],
        "bridge_type": ["鋼I桁橋", "PCT桁橋", "RCボックス", None],
        "built_year": [1968, 1985, 1974, 2001],
        "length_m": [120.5, 88.0, 3.1, 40.0],
        "width_m": [9.4, 10.0, 11.3, 7.0],
        "retrofit_year": [None, 2005, None, None],
        "lat": [34.65123, 34.70456, 34.72789, 34.69012],
        "lon": [135.41234, 135.50567, 135.52891, 135.46345],
    }
)
POINTS = shapely.points(BRIDGES["lon"], BRIDGES["lat"])


def write_layer(path, shapes=POINTS, table=BRIDGES, crs="EPSG:6668", **more):
    fields = pa.Table.from_pandas(table.drop(columns=["lat", "lon"]), preserve_index=False)
    fields = fields.append_column("geometry", pa.array(shapely.to_wkb(shapes), pa.binary()))
    write_arrow(fields, path, geometry_name="geometry", geometry_type="Unknown", crs=crs, **more)


def bridges(folder, file, more=""):
    return prepared(study_of(folder, f'[assets.bridges]\nfile = "{file}"\n{more}'), "bridges")


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
def test_every_format_gives_one_ranking(tmp_path, capsys):
    shuffled = BRIDGES.iloc[[2, 0, 3, 1]]
    BRIDGES.to_csv(tmp_path / "b.csv", index=False, encoding="cp932")
    shuffled.to_excel(tmp_path / "b.xlsx", index=False, engine="xlsxwriter")
    (tmp_path / "shape").mkdir()
    for name in ("b.geojson", "b.gpkg", "shape/b.shp"):
        write_layer(tmp_path / name, POINTS[shuffled.index], shuffled)
    shutil.make_archive(tmp_path / "b", "zip", tmp_path / "shape")
    meshes = {code[:8] for code in mesh_codes(BRIDGES["lat"], BRIDGES["lon"])}
    write_for_meshes(tmp_path / "hazard", meshes)
    rankings = [
        run_study(study_of(tmp_path, f'[assets]\nbridges = "{name}"')).table("ranking")
        for name in ("b.csv", "b.xlsx", "b.geojson", "b.gpkg", "shape", "b.zip", "shape/b.shp")
    ]
    shared = list(rankings[0].loc[:, :"evidence"])
    for ranking in rankings[1:]:
        pd.testing.assert_frame_equal(ranking[shared], rankings[0][shared], check_exact=True)
    # All of a Shapefile is kept with the run.
    assert command(capsys, "verify", tmp_path / "results", "--recompute", "--workers", 1)[0] == 0


def test_a_change_in_the_attributes_of_a_shapefile_is_seen(tmp_path):
    toml = '[assets.bridges]\nfile = "b.shp"\ndefaults = { hazard_id = "H" }'
    table = BRIDGES.drop(columns=["bridge_type", "retrofit_year"])
    values = []
    for factor in (1, 2):
        write_layer(tmp_path / "b.shp", table=table.assign(width_m=factor * table["width_m"]))
        values.append(run_study(study_of(tmp_path, toml)).table("ranking")["reference_yen"].sum())
    assert values[1] == pytest.approx(2 * values[0])


@pytest.mark.filterwarnings("ignore:.*Normalized/laundered")
@pytest.mark.parametrize("declared", [True, False])
def test_japanese_names_that_a_shapefile_cuts_inside_a_character(tmp_path, declared):
    names = {"bridge_type": "橋梁の種類", "length_m": "橋長（m）", "built_year": "架設年（西暦）"}
    write_layer(tmp_path / "b.shp", table=BRIDGES.rename(columns=names))
    if not declared:
        (tmp_path / "b.cpg").unlink()
    rows, _ = bridges(tmp_path, "b.shp")
    assert rows.loc[0, list(names)].tolist() == ["鋼I桁橋", 120.5, 1968]


def test_lines_and_polygons_stand_at_a_point_on_themselves(tmp_path):
    horseshoe = shapely.box(135, 34, 135.3, 34.3) - shapely.box(135.1, 34.1, 135.2, 34.3)
    line = shapely.LineString([(135, 34.5), (135.01, 34.5), (135.4, 34.5)])
    write_layer(tmp_path / "b.gpkg", [line, horseshoe, None], BRIDGES[:3])
    rows, _ = bridges(tmp_path, "b.gpkg")
    assert rows.loc[0, ["lon", "lat"]].tolist() == pytest.approx([135.2, 34.5])
    assert horseshoe.contains(shapely.Point(rows.loc[1, ["lon", "lat"]]))
    assert rows.loc[2, ["lon", "lat"]].isna().all()


def test_the_coordinate_system_is_followed(tmp_path):
    table = BRIDGES[:1].drop(columns=["bridge_type", "retrofit_year"]).assign(測地系="日本測地系")
    table = table.rename(columns={"name": "橋梁名"})
    origin = pytest.approx([36, 136])  # of zone VI
    write_layer(tmp_path / "b.shp", [shapely.Point(0, 0)], table, "EPSG:6674", encoding="cp932")
    (tmp_path / "b.cpg").unlink()
    system = (tmp_path / "b.prj").read_text(encoding="ascii")
    (tmp_path / "b.prj").write_text(system.replace('PROJCS["', 'PROJCS["平面'), encoding="cp932")
    rows, _ = bridges(tmp_path, "b.shp")
    assert (rows.loc[0, ["lat", "lon"]].tolist(), rows["name"].item()) == (origin, "大橋")

    # On the Tokyo datum the same origin lies some 11″ north and 10″ west.
    write_layer(tmp_path / "old.shp", [shapely.Point(0, 0)], table, "EPSG:30166")
    moved = (bridges(tmp_path, "old.shp")[0].loc[0, ["lat", "lon"]] - [36, 136]) * 3600
    assert moved.tolist() == pytest.approx([11, -10], abs=1)

    write_layer(tmp_path / "bare.shp", [shapely.Point(0, 1000)], table.drop(columns="測地系"))
    (tmp_path / "bare.prj").unlink()
    assert "plane coordinates of 1 row(s) are not used" in bridges(tmp_path, "bare.shp")[1]
    rows, _ = bridges(tmp_path, "bare.shp", "defaults = { plane_zone = 6 }")
    assert rows.loc[0, ["lat", "lon"]].tolist() == pytest.approx([36.009, 136], abs=1e-4)


def test_one_of_several_layers_is_named(tmp_path):
    write_layer(tmp_path / "b.gpkg", layer="east")
    write_layer(tmp_path / "b.gpkg", POINTS[:1], BRIDGES[:1], layer="west")
    with pytest.raises(InputError, match=r'name one, as in "b.gpkg#east"'):
        bridges(tmp_path, "b.gpkg")
    assert len(bridges(tmp_path, "b.gpkg#west")[0]) == 1


LINKED = {"type": "FeatureCollection", "crs": {"type": "link", "properties": {}}, "features": []}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("b.shp", b"\0\0\x27\x0a" + bytes(96), "needs its .shx and .dbf file beside it"),
        ("b.gpkg", b"name,lat", "is damaged, or not the .gpkg file"),
        ("b.gpkg", b"SQLite format 3\0" + bytes(200), "cannot be opened as a GIS file"),
        ("b.geojson", b'{"type": "FeatureCollection", "features": [{', "cannot be opened"),
        ("b.geojson", b"<OGRVRTDataSource/>", "is not GeoJSON"),
        ("b.geojson", json.dumps(LINKED).encode(), "links to its coordinate system"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        bridges(tmp_path, name)
