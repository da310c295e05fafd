"""What the dashboard's server answers, against the tables and against real runs."""

import io
import json
import tomllib
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
import pandas as pd
import pytest

import georisk
from georisk.results.attempt import ATTEMPT, Attempt, attempting
from georisk.store.folder import Folder
from georisk.view import listing
from georisk.view.server import PASSWORD_VARIABLE
from tests.helpers import ROOT
from tests.helpers.processes import wait_for
from tests.helpers.report import HOSTILE_ID, HOSTILE_OPTION, hostile_study
from tests.helpers.studies import building, command, power_law, run_study, write_study
from tests.helpers.view import columns_of, unpacked, viewing

COUNT = 260


def many_buildings(folder, toml="budget_yen = 4e7", level_475=65.0):
    random = np.random.default_rng(0)
    rows = [
        building(
            f"B{n}",
            name=f"第{n}棟",
            group="東西"[n % 2],
            is_value=round(random.uniform(0.2, 0.6), 2),
        )
        | {
            "value_yen": round(random.uniform(1e8, 3e9)),
            "lat": 34 + n / 300,
            "lon": 135 + n % 17 / 20,
        }
        for n in range(COUNT)
    ]
    options = [
        {
            "asset_id": row["asset_id"],
            "option": name,
            "cost_yen": round(random.uniform(1, 9), 2) * yen,
            "is_value": to,
        }
        for row in rows[:40]
        for name, yen, to in (("brace", 1e6, 0.7), ('"wall"', 2e6, 1.0))
    ]
    options[0] |= {"required": "yes", "ageing_per_year": 0.02}
    toml = f"[robustness]\nalternatives = []\n[analysis]\n{toml}"
    return write_study(
        folder, power_law(level_475=level_475), toml, buildings=rows, options=options
    )


class Client(httpx.Client):
    def __init__(self, address, **more):
        super().__init__(base_url=address, timeout=120, trust_env=False, **more)

    def status(self):
        return self.get("api/status").json()

    def ask(self, path, run=None, **query):
        reply = self.get(f"api/{path}", params={"run": run or self.status()["run_id"], **query})
        return reply.raise_for_status().json()


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("view")
    results = run_study(many_buildings(folder))
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    with viewing(folder / "results") as address, Client(address) as client:
        yield client, results
    assert before == {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_the_rows_are_those_of_the_ranking_however_they_are_sorted_or_filtered(shown):
    client, results = shown
    ranking, plan = results.table("ranking"), results.table("plan")
    for query, expected in (
        ({"first": 200}, ranking),
        (
            {"key": "pml_yen", "descending": True},
            ranking.sort_values("pml_yen", ascending=False, kind="stable"),
        ),
        (
            {"text": "ｂ１ 東", "key": "name"},
            ranking.query("group == '東' and asset_id.str.startswith('B1')").sort_values("name"),
        ),
        (
            {"planned": True, "group": "西", "kind": "buildings"},
            ranking.merge(plan[["asset_id"]]).query("group == '西'"),
        ),
    ):
        reply = client.ask("rows", **query)
        rows, page = columns_of(reply["assets"]), expected[query.get("first", 0) :][:200]
        assert (reply["count"], rows["asset_id"].tolist()) == (
            len(expected),
            page["asset_id"].tolist(),
        )
        assert reply["loss_yen"] == pytest.approx(expected["annual_loss_yen"].sum())
        figures = ["rank", "annual_loss_yen", "annual_loss_high_yen", "pml_yen"]
        assert rows[figures].to_numpy() == pytest.approx(page[figures].to_numpy(), rel=1e-6)


def test_any_assets_page_has_its_tables(shown):
    client, results = shown
    for asset_id in (results.table("ranking")["asset_id"].iloc[-1], "B0"):
        detail = client.ask("asset", asset=asset_id)["detail"]
        for name in ("outcomes", "options"):
            expected = results.table(name, asset_id)["annual_loss_yen"].tolist()
            assert [row["annual_loss_yen"] for row in detail[name]] == expected
    assert "ranks no asset" in client.ask("asset", asset="none")["problem"][0]


def test_a_crowd_on_the_map_is_thinned_to_the_strongest_of_each_place(shown, monkeypatch):
    client, results = shown
    ranking = results.table("ranking")
    monkeypatch.setattr(listing, "_MOST_POINTS", 150)
    monkeypatch.setattr(listing, "_ALWAYS_SHOWN", 1)
    monkeypatch.setattr(listing, "_CELLS_ACROSS", 1e-9)
    monkeypatch.setattr(listing, "_CELLS_UP", 1)
    reply = client.ask("points")
    assert (reply["thinned"], columns_of(reply["points"])["rank"].min()) == (True, 1)
    assert reply["bounds"] == [135, 34, ranking["lon"].max(), ranking["lat"].max()]
    assert columns_of(client.ask("points", colour="year")["points"])["year"].max() == 1
    near = client.ask("points", box="[134, 33, 136, 34.101]")
    assert (near["thinned"], len(columns_of(near["points"]))) == (False, 31)


DECIDED = [
    {"asset_id": "B0", "option": "brace", "required": "either"},
    {"asset_id": "B7", "option": '"wall"', "required": "yes"},
    {"asset_id": "B9", "option": "brace", "required": "no"},
]


@pytest.mark.parametrize(
    "form",
    [
        {"budget_yen": "6,500万円", "decided": DECIDED},
        {"annual_budget_yen": "2000万; 1e7; 0", "plan_for": "loss_avoided", "decided": DECIDED[1:]},
    ],
)
def test_a_tried_plan_is_that_of_a_run_with_its_lines(shown, tmp_path, form):
    client, published = shown
    reply = client.ask("trial", form=json.dumps(form), ranges=True)
    assert tomllib.loads(reply["lines"])["analysis"]["decided"] == form["decided"]
    real = run_study(many_buildings(tmp_path, reply["lines"].removeprefix("[analysis]")))
    plan = (
        real.table("plan").drop(columns="run_id").sort_values(["year", "rank"], ignore_index=True)
    )
    assert ("B7", '"wall"') in set(zip(plan["asset_id"], plan["option"], strict=True))
    assert set(plan["asset_id"]) != set(published.table("plan")["asset_id"])
    numbers = plan.dropna(axis=1).select_dtypes("number").columns
    query = {"run": published.run_id, "form": json.dumps(form)}
    book = pd.read_excel(
        io.BytesIO(client.get("api/plan.xlsx", params=query).content), None, engine="calamine"
    )
    for tried in (pd.DataFrame(reply["works"]["rows"]), book["plan"]):
        assert (
            tried[["asset_id", "option"]].to_numpy().tolist()
            == plan[["asset_id", "option"]].to_numpy().tolist()
        )
        assert tried[numbers].to_numpy() == pytest.approx(plan[numbers].to_numpy(), rel=1e-12)
    totals = real.table("totals").iloc[0]
    assert reply["totals"] == pytest.approx(totals[list(reply["totals"])].to_dict())
    assert (
        reply["lines"].splitlines() == book["about"].query("item == 'study.toml'")["value"].tolist()
    )


@pytest.mark.parametrize(
    "form",
    [
        {"budget_yen": "lots"},
        {"budget_yen": "-1"},
        {"budget_yen": "1; 2"},
        {"annual_budget_yen": "1", "programme_years": "2.5"},
        {"annual_budget_yen": "1; 2", "programme_years": "3"},
    ],
)
def test_a_mistyped_trial_is_explained(shown, form):
    assert list(form)[-1] in shown[0].ask("trial", form=json.dumps(form))["problem"][0]


def test_a_decision_about_no_option_is_warned_of(shown):
    form = {"decided": [DECIDED[0] | {"option": "paint"}]}
    (problem,) = shown[0].ask("trial", form=json.dumps(form))["problems"]
    assert problem["code"] == "decision-unmatched"


def test_no_request_names_a_file(shown):
    client, results = shown
    kept = results.manifest["inputs"][0]["sha256"]
    for path in (
        f"store/inputs/{kept}",
        f"now/..%2Fstore%2Finputs%2F{kept}",
        "now/..%5C..%5Cstudy.toml",
        "now/state.json",
        "latest/manifest.json",
    ):
        assert client.get(path).status_code == 404
    for name in ("../latest", "..", f"{results.run_id}/", "\0"):
        assert "has no run" in client.ask("blocks", run=name)["problem"][0]
        assert (
            "has no run" in client.ask("between", before=name, after=results.run_id)["problem"][0]
        )
    assert "problem" in client.ask("rows", key="__class__")
    for query in (
        {"first": -1},
        {"box": "[1]"},
        {"form": "{"},
        {"colour": "x"},
        {"text": "x" * 2000},
    ):
        assert client.get("api/rows", params={"run": results.run_id, **query}).status_code == 400
    assert client.post("api/status").status_code == 405


def test_it_answers_only_to_its_own_name_and_its_own_page(shown):
    client, _ = shown
    hosts = {
        "localhost:8": 200,
        "other.invalid": 400,
        "localhost.other.invalid": 400,
        "x@localhost": 400,
    }
    assert {host: client.get("", headers={"Host": host}).status_code for host in hosts} == hosts
    foreign = {"Sec-Fetch-Site": "cross-site"}
    assert [client.get(p, headers=foreign).status_code for p in ("", "api/status")] == [200, 403]


def test_another_address_needs_a_password(shown, capsys, monkeypatch):
    out = shown[1]._stored.folder.address
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    monkeypatch.setattr("socket.create_server", None)  # it must not get so far
    status, printed = command(capsys, "view", out, "--host", "0.0.0.0")
    assert (status, PASSWORD_VARIABLE in printed) == (2, True)
    monkeypatch.undo()
    monkeypatch.setenv(PASSWORD_VARIABLE, "合言葉")
    with viewing(out) as address, Client(address) as client:
        replies = [
            client.get("api/status", auth=auth) for auth in (None, ("a", "b"), ("a", "合言葉"))
        ]
    assert [reply.status_code for reply in replies] == [401, 401, 200]


def test_clients_get_whole_runs_through_publishes_and_then_their_history(tmp_path):
    runs = [run_study(many_buildings(tmp_path))]
    with (
        viewing(tmp_path / "results") as address,
        Client(address) as client,
        ThreadPoolExecutor() as pool,
    ):

        def read_on():
            seen = {}
            while len(runs) < 3 or runs[-1].run_id not in seen:
                blocks = client.ask("blocks", run_id := client.status()["run_id"])
                assert unpacked(blocks["run"])["run_id"] == run_id
                totals = (
                    unpacked(blocks["study"])["annual_loss_yen"],
                    client.ask("rows", run_id)["loss_yen"],
                )
                seen.setdefault(run_id, set()).update(totals)
                wait_for(lambda: client.status()["run_id"] != run_id or len(runs) == 3)
            return seen

        readers = [pool.submit(read_on) for _ in range(3)]
        for level_475 in (70, 80):
            runs.append(run_study(many_buildings(tmp_path, level_475=level_475)))
        totals = {each.run_id: each.table("totals")["annual_loss_yen"].item() for each in runs}
        for run_id, seen in (item for reader in readers for item in reader.result().items()):
            assert list(seen) == pytest.approx([totals[run_id]] * len(seen))

        assert {
            row["run"]: row["annual_loss_yen"] for row in client.ask("history")["rows"]
        } == totals
        own = [each.table("ranking", "B3")["annual_loss_yen"].item() for each in reversed(runs)]
        assert [row["annual_loss_yen"] for row in client.ask("history", asset="B3")["rows"]] == own
        moved = client.ask("between", before=runs[0].run_id, after=runs[2].run_id)
    assert moved["change_yen"] == pytest.approx(totals[runs[2].run_id] - totals[runs[0].run_id])
    assert (moved["changes"]["count"], moved["files"]["rows"]) == (COUNT, ["hazard/curves.csv"])


def test_a_failed_or_missed_refresh_and_damaged_results_are_made_plain(tmp_path):
    run_study(write_study(tmp_path, buildings=[building("A")]))
    out, long_ago = Folder(tmp_path / "results"), datetime.now(UTC) - timedelta(hours=2)
    with viewing(out.address) as address, Client(address) as client:
        assert [age["name"] for age in client.status()["ages"]] == ["run", "assets", "hazard"]
        assert client.status()["faults"] == []
        with pytest.raises(georisk.InputError), attempting(out):
            run_study(write_study(tmp_path, buildings=[building("A", is_value="weak")]))
        ((english, japanese),) = wait_for(lambda: client.status()["faults"])
        assert "buildings.csv, row 2, is_value" in english and "数値ではありません" in japanese
        for times, words in (
            ({}, "not ended"),
            ({"ended_at": long_ago, "next_due_at": long_ago}, "overdue"),
        ):
            out.write(ATTEMPT, Attempt(started_at=long_ago, **times).model_dump_json().encode())
            wait_for(lambda words=words: words in str(client.status()["faults"]))
        out.write("latest/manifest.json", b"{")
        wait_for(lambda: "cannot be read" in str(client.status()["faults"]))
        assert client.ask("rows")["count"] == 1


def test_it_shows_results_that_are_not_on_a_disk(tmp_path):
    run_study(hostile_study(tmp_path), out := f"memory://{tmp_path.name}")
    form = {"decided": [{"asset_id": "B0", "option": HOSTILE_OPTION, "required": "no"}]}
    with viewing(out) as address, Client(address) as client:
        assert client.ask("asset", asset=HOSTILE_ID)["detail"]["outcomes"]
        assert (
            client.ask("trial", form=json.dumps(form))["changes"]["rows"][0]["change"] == "dropped"
        )
        assert len(client.ask("history")["rows"]) == 1


def test_it_shows_the_results_of_the_first_release(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/results/format_1.zip") as archive:
        archive.extractall(tmp_path)
    results = georisk.open_results(tmp_path / "results")
    with viewing(tmp_path / "results") as address, Client(address) as client:
        assert client.ask("rows")["count"] == len(results.table("ranking"))
        assert all(client.ask("points", colour=c)["bounds"] for c in ("range", "year", "survey"))
        budget = str(results.manifest["settings"]["analysis"]["budget_yen"] or "")
        tried = client.ask("trial", form=json.dumps({"budget_yen": budget}), ranges=True)
        assert (tried["works"]["count"], tried["changes"]["count"]) == (
            len(results.table("plan")),
            0,
        )
        newer, older = (row["run"] for row in client.ask("history")["rows"])
        assert "problem" not in client.ask("between", before=older, after=newer)
