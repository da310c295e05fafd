"""Follow each page of the manual from top to bottom, as its reader would. See `pages.py`."""

import csv
import io
import json
import re
import shutil
import tomllib
from contextlib import chdir, nullcontext, redirect_stderr, redirect_stdout
from datetime import datetime, timedelta
from itertools import takewhile
from pathlib import Path
from unittest import mock

import pytest
import typer

from georisk_flows import acquisition, cli, pipeline
from tests.helpers import ROOT
from tests.helpers.studies import write_csv
from tests.helpers.unattended import refresh, register, serving
from tests.manual.pages import LANGUAGES, PAGES, TESTED_ELSEWHERE, as_toml, blocks, mentions, merged

COMMANDS = typer.main.get_command(cli.app).commands
# docs/make_reference.py writes the reference from the code.
WRITTEN = [page for page in PAGES if page.name != "reference.md"]
WITH_EXAMPLES = [
    page for page in WRITTEN if any(block.language in LANGUAGES for block in blocks(page))
]
# These install georisk, or start the servers of other projects.
OTHER_PROGRAMS = {"py", "pip", "pytest", "prefect", "dask"}
# The examples must work, and need not be exact.
COARSE = """
analysis.samples = 64
earthfills.circles = 200
scenarios.portfolio_samples = 1024
robustness.alternatives = []
"""


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def needs_a_server(arguments):
    """Such a line is only parsed. tests/flows and tests/view run its like as real processes."""
    return arguments[0] in ("serve", "view", "notify") or any(
        word == "--scheduler" or word.startswith("s3://") for word in arguments
    )


def georisk(*arguments, status=0):
    """Run a command in this process, and return what it printed. It must end with `status`."""
    printed = io.StringIO()
    with (
        mock.patch("sys.argv", ["georisk", *arguments]),
        redirect_stdout(printed),
        redirect_stderr(printed),
        pytest.raises(SystemExit) as end,
    ):
        cli.main()
    assert (end.value.code or 0) == status, f"{arguments}\n{printed.getvalue()[-1500:]}"
    return printed.getvalue()


@pytest.fixture(scope="module")
def services():
    """Flows run as plain functions. A run's report is one line; `georisk report` draws its own."""
    with (
        serving() as services,
        mock.patch("georisk_flows.hosting.engine.start_prefect_early"),
        mock.patch("georisk_flows.hosting.session.hosted", nullcontext),
        mock.patch.object(pipeline, "refresh_flow", pipeline.refresh_flow.fn),
        mock.patch.object(acquisition, "fetch_flow", acquisition.fetch_flow.fn),
    ):
        yield services


@pytest.fixture(scope="module")
def example(services, tmp_path_factory):
    """The one run of the example. `check` reuses what that run has read, as later runs do."""
    folder = tmp_path_factory.mktemp("manual")
    with chdir(folder):
        georisk("init", "my-study")
        amend(Path("my-study/study.toml"), COARSE)
        georisk("demo", "my-study")
    scratch = nullcontext(shutil.copytree(folder / "my-study/results", folder / "scratch"))
    with mock.patch("georisk.stages.check.TemporaryDirectory", return_value=scratch):
        yield folder / "my-study"


def amend(study, text):
    held = tomllib.loads(study.read_text(encoding="utf-8") if study.exists() else COARSE)
    study.parent.mkdir(exist_ok=True)
    study.write_text(as_toml(merged(held, tomllib.loads(text))), encoding="utf-8")


def supply_a_list():
    listed = next(block for block in blocks(ROOT / "docs/guide.md") if block.is_file)
    Path(listed.path).write_text(listed.text, encoding="utf-8")


def supply_an_earthquake(example):
    shutil.copy(example / "drill/made_up_VXSE53.xml", "VXSE53.xml")
    with (example / "drill/made_up_stations.csv").open(encoding="utf-8-sig") as stream:
        stations = [{"name": row.pop("station"), **row} for row in csv.DictReader(stream)]
    Path("stations.json").write_text(json.dumps(stations), encoding="utf-8")


def supply_a_storm():
    """A day of rain on the fifth day, and water that rises with it and drains away."""
    rain, water, stored = [], [], 0.0
    for hour in range(168):
        time = f"{datetime(2024, 7, 1) + timedelta(hours=hour):%Y-%m-%d %H:%M}"
        mm = 8 * (96 <= hour < 120)
        stored = 0.95 * stored + mm
        rain.append({"station": "試験", "time": time, "rain_hourly_mm": mm})
        if hour >= 90 and hour % 3 == 0:
            water.append({"time": time, "water_depth_m": round(0.2 + stored / 200, 3)})
    write_csv("rain.csv", rain)
    write_csv("borehole.csv", water)


def hold_a_result(study):
    """An unattended refresh finds that the study has lost nearly all its assets."""
    refresh(register(Path("mistake"), count=1), str(study / "results"))


def is_read_next(study, later):
    """Whether the page itself checks or runs this study, before it changes a study again."""
    wanted = [["georisk", name, study.parent.as_posix()] for name in ("check", "run")]
    before = takewhile(lambda block: not block.is_study, later)
    return any(words in wanted for block in before for words in block.commands)


def follow(words, services, example):
    """Carry out one shown line, and return what it printed."""
    program, *arguments = words[1:] if "=" in words[0] else words
    if program == "make":
        makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
        assert f"\n{arguments[0]}:" in makefile
    elif program != "georisk":
        assert program in OTHER_PROGRAMS, f"cannot test {words}"
    elif needs_a_server(arguments):
        COMMANDS[arguments[0]].make_context(arguments[0], arguments[1:])
    else:
        if arguments[0] in ("fetch", "now"):  # never the real J-SHIS or JMA
            addresses = services.toml() + services.now_toml(poll="[]")
            amend(Path(arguments[1], "study.toml"), addresses)
        if arguments[0] == "accept":
            hold_a_result(Path(arguments[1]).parent)
        if arguments[0] == "demo":  # finds the example there already, and reuses its run
            shutil.copytree(example, [*arguments, "georisk-demo"][1], dirs_exist_ok=True)
        # The example's rain is long out of date, and `status` says so.
        return georisk(*arguments, status=int(arguments[0] == "status"))
    return ""


@each(WRITTEN)
def test_every_block_can_be_tested(page):
    shown = blocks(page)
    assert page.read_text(encoding="utf-8").count("```") == 2 * len(shown)
    for block in shown:
        assert block.language in LANGUAGES or (page.name, block.language) in TESTED_ELSEWHERE, block
        if block.language in ("text", ""):
            assert not re.search(r"(?m)^\s*georisk ", block.text), "commands go in an sh block"
        if block.is_file:
            assert block.path, f"the paragraph before must name this file: {block.text}"
            others = "".join(other.text for other in shown if other is not block)
            # Every check of a study reads all of its folder `hazard`.
            checked = "/hazard/" in block.path and any(other.is_study for other in shown)
            assert checked or Path(block.path).name in others, f"no example reads {block.path}"


@each(PAGES)
def test_commands_in_sentences_exist_and_take_those_options(page):
    for name, *words in mentions(page):
        if name == "--help":
            continue
        assert name in COMMANDS
        options = {option for parameter in COMMANDS[name].params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= options, (name, words)


@each(WITH_EXAMPLES)
def test_the_examples_work(page, services, example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEORISK_LANGUAGE", "ja" if ".ja." in page.name else "en")
    shown = blocks(page)
    if not any("--out my-study" in block.text for block in shown):
        shutil.copytree(example, "my-study")
    supply_a_list()
    supply_an_earthquake(example)
    supply_a_storm()
    for block in shown:
        if block.is_file:
            Path(block.path).parent.mkdir(parents=True, exist_ok=True)
            Path(block.path).write_text(block.text, encoding="utf-8")

    study, printed = Path("my-study/study.toml"), ""
    for place, block in enumerate(shown, 1):
        if block.is_study:
            study = Path(block.path or study)
            amend(study, block.text)
            if not is_read_next(study, shown[place:]):
                georisk("check", str(study))
        elif block.commands:
            printed = "".join(follow(words, services, example) for words in block.commands)
        elif block.language == "text":  # an excerpt of the last output; … stands for what is cut
            for piece in re.split(r"[…\n]", block.text):
                assert " ".join(piece.split()) in " ".join(printed.split())
