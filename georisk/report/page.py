"""Put the report together: one HTML file that needs nothing else."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from georisk.report.content import Blocks, Keeper, library_block, run_block, study_blocks
from georisk.report.figures import PLOT_CONFIG, Language, plotly_script, script_json
from georisk.results.reader import with_assets
from georisk.results.stored import StoredRun

_WEB = Path(__file__).with_name("web")
_SCRIPTS = ("words", "parts", "map", "answer", "ranking", "background", "asset", "main")
_TILE_HOST = "https://cyberjapandata.gsi.go.jp"


def report_on_request(run: StoredRun, asset_ids: Sequence[str], language: Language | None) -> bytes:
    """The report of a published run, with detail for these assets in place of the top ones."""
    asset_ids = list(dict.fromkeys(asset_ids))
    with_assets(run, asset_ids)
    blocks = library_block(plotly_script()) | study_blocks(run, Keeper(), asset_ids)
    return assemble(run, blocks | run_block(run, asset_ids), language)


def assemble(run: StoredRun, blocks: Blocks, language: Language | None = None) -> bytes:
    settings = run.manifest["settings"]
    constants = {"PLOT_CONFIG": PLOT_CONFIG, "TILE_HOST": _TILE_HOST}
    script = "\n".join(
        [
            '"use strict";',
            *(f"const {name} = {script_json(value)};" for name, value in constants.items()),
            *((_WEB / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS),
        ]
    )
    # The browser itself then refuses any other script, and any request but for a tile.
    policy = (
        f"default-src 'none'; script-src {_allowed(script)} {_allowed(plotly_script())}; "
        f"style-src 'unsafe-inline'; img-src data: blob: {_TILE_HOST}; base-uri 'none'"
    )
    templates = Environment(
        loader=FileSystemLoader(_WEB), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("report.html").render(
        name=settings["name"],
        language=language or settings["report"]["language"],
        policy=policy,
        style=(_WEB / "report.css").read_text(encoding="utf-8"),
        script=script,
        blocks=blocks,
    )
    return page.encode()


def _allowed(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
