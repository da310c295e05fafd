"""Put the report together: one HTML file that needs nothing else."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from georisk.core.language import Language, language_of
from georisk.report.content import Blocks, Keeper, library_block, run_block, study_blocks
from georisk.report.figures import PLOT_CONFIG, plotly_script, script_json
from georisk.report.outline import STEPS_PER_DEGREE
from georisk.results.reader import with_assets
from georisk.results.stored import StoredRun

_WEB = Path(__file__).with_name("web")
_TILE_HOST = "https://cyberjapandata.gsi.go.jp"
_ENTRY = 'import "report/main.js";'


def report_on_request(run: StoredRun, asset_ids: Sequence[str], language: Language | None) -> bytes:
    """The report of a published run, with detail for these assets in place of the top ones."""
    asset_ids = list(dict.fromkeys(asset_ids))
    with_assets(run, asset_ids)
    blocks = library_block(plotly_script()) | study_blocks(run, Keeper(), asset_ids)
    return assemble(run, blocks | run_block(run, asset_ids), language)


def assemble(
    run: StoredRun, blocks: Blocks, language: Language | None = None, *, live: bool = False
) -> bytes:
    """A `live` page asks its own server for what `blocks` lack."""
    settings = run.manifest["settings"]
    imports = {f"report/{path.name}": _inlined(path) for path in sorted(_WEB.glob("*.js"))}
    import_map = script_json({"imports": imports})
    hashes = " ".join(map(_allowed, (import_map, _ENTRY, plotly_script())))
    # Imports inherit the entry's nonce. No text in the data can foresee the data's own hash.
    nonce = hashlib.sha256("".join(blocks.values()).encode()).hexdigest()
    # The browser itself then refuses any other script, and any request but for a tile. A script
    # must pass both policies: the first lets in data: modules, the second only those we import.
    policies = [
        f"default-src 'none'; script-src {hashes} data:; "
        f"style-src 'unsafe-inline'; img-src data: blob: {_TILE_HOST}; base-uri 'none'; "
        f"form-action 'none'; connect-src '{'self' if live else 'none'}'",
        f"script-src {hashes} 'nonce-{nonce}'",
    ]
    templates = Environment(
        loader=FileSystemLoader(_WEB), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("report.html").render(
        name=settings["name"],
        language=language or settings["report"]["language"] or language_of(),
        policies=policies,
        style=(_WEB / "report.css").read_text(encoding="utf-8"),
        constants=script_json(
            {
                "PLOT_CONFIG": PLOT_CONFIG,
                "TILE_HOST": _TILE_HOST,
                "STEPS_PER_DEGREE": STEPS_PER_DEGREE,
                "LIVE": live,
            }
        ),
        import_map=import_map,
        entry=_ENTRY,
        nonce=nonce,
        blocks=blocks,
    )
    return page.encode()


def _inlined(module: Path) -> str:
    # Nothing is relative to a data: URL, so "./words.js" must go through the import map.
    source = module.read_text(encoding="utf-8").replace(' from "./', ' from "report/')
    return f"data:text/javascript;base64,{base64.b64encode(source.encode()).decode()}"


def _allowed(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
