"""Put the report together: one HTML file that needs nothing else."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from georisk.core.language import Language, language_of
from georisk.report.content import Blocks, library_blocks, run_block, study_blocks_on_request
from georisk.report.figures import PLOT_CONFIG, plotly_script, script_json
from georisk.report.outline import STEPS_PER_DEGREE
from georisk.results.reader import with_assets
from georisk.results.stored import StoredRun

_WEB = Path(__file__).with_name("web")
_TILE_HOST = "https://cyberjapandata.gsi.go.jp"
_ENTRY = 'import "report/main.js";'


def report_on_request(run: StoredRun, asset_ids: Sequence[str], language: Language | None) -> bytes:
    """Return the report of a published run, with the pages of these assets or of the top ones."""
    asset_ids = list(dict.fromkeys(asset_ids))
    with_assets(run, asset_ids)  # which refuses an unknown id
    blocks = library_blocks() | study_blocks_on_request(run, asset_ids) | run_block(run, asset_ids)
    return assemble(run, blocks, language)


def assemble(
    run: StoredRun, blocks: Blocks, language: Language | None = None, *, live: bool = False
) -> bytes:
    """Return the page that holds these blocks. A `live` page asks its server for what they lack."""
    settings = run.manifest["settings"]
    imports = {f"report/{path.name}": _as_data_url(path) for path in sorted(_WEB.glob("*.js"))}
    import_map = script_json({"imports": imports})
    # Imports inherit the entry's nonce. No text in the data can foresee the data's own hash.
    nonce = hashlib.sha256("".join(blocks.values()).encode()).hexdigest()
    constants = {
        "PLOT_CONFIG": PLOT_CONFIG,
        "TILE_HOST": _TILE_HOST,
        "STEPS_PER_DEGREE": STEPS_PER_DEGREE,
        "LIVE": live,
    }
    templates = Environment(
        loader=FileSystemLoader(_WEB), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("report.html").render(
        name=settings["name"],
        language=language or settings["report"]["language"] or language_of(),
        policies=_security_policies([import_map, _ENTRY, plotly_script()], nonce, live=live),
        style=(_WEB / "report.css").read_text(encoding="utf-8"),
        constants=script_json(constants),
        import_map=import_map,
        entry=_ENTRY,
        nonce=nonce,
        blocks=blocks,
    )
    return page.encode()


def _security_policies(scripts: Sequence[str], nonce: str, *, live: bool) -> list[str]:
    """Return policies by which the browser refuses other scripts, and requests but for tiles.

    A script must pass both: the first lets in data: modules, the second only those we import.
    """
    hashes = " ".join(map(_script_hash, scripts))
    server = "self" if live else "none"
    return [
        f"default-src 'none'; script-src {hashes} data:; "
        f"style-src 'unsafe-inline'; img-src data: blob: {_TILE_HOST}; base-uri 'none'; "
        f"form-action 'none'; connect-src '{server}'",
        f"script-src {hashes} 'nonce-{nonce}'",
    ]


def _as_data_url(module: Path) -> str:
    # Nothing is relative to a data: URL, so "./words.js" must go through the import map.
    source = module.read_text(encoding="utf-8").replace(' from "./', ' from "report/')
    return f"data:text/javascript;base64,{base64.b64encode(source.encode()).decode()}"


def _script_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
