"""The text of a first study.toml, and the folder that it goes into."""

import json
import os
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from textwrap import wrap

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem
from georisk.draft.guess import HAZARD, LOGS, Guess, guesses
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.models.uncertainty import SURVEY_COSTS
from georisk.models.values import UNIT_COSTS
from georisk.study.columns import VALUE, register_columns
from georisk.tables.files import StudyFiles
from georisk.tables.source import Source

Named = tuple[str, Guess]  # with the path that the study will give for it
_PRICED = {
    UNIT_COSTS: "A blank value_yen is the asset's size times one of these.",
    SURVEY_COSTS: "What a survey of each kind of asset costs.",
}


def write_draft(paths: Sequence[Path], folder: Path) -> tuple[Path, list[Named]]:
    """The study that was written, and what each file was taken for."""
    target = folder / "study.toml"
    if target.exists():
        raise InputError.at(
            Message("study-exists", "exists already, and is left as it is; choose another --out"),
            str(target),
        )
    with closing(StudyFiles(Path.cwd())) as files:
        named = [pair for path in dict.fromkeys(paths) for pair in _named(path, folder, files)]
    keys = {guess.key for _, guess in named}
    if not keys & {*KINDS, LOGS}:
        reasons = [Problem(guess.reason, path) for path, guess in named if guess.reason]
        remedy = Message(
            "no-list-recognised",
            "no list of assets was recognised; name its kind under [assets] in a study of your own",
        )
        raise InputError([*reasons, Problem(remedy)])
    priced = UNIT_COSTS.stem not in keys and any(_lacks(guess, VALUE.name) for _, guess in named)
    priced &= any(kind.value == "estimated" for kind in KINDS.values() if kind.name in keys)
    rules = [] if "options" in keys else list(_rules([guess for _, guess in named]))
    prices = [UNIT_COSTS] * priced + [SURVEY_COSTS] * bool(rules and SURVEY_COSTS.stem not in keys)
    (folder / "hazard").mkdir(parents=True, exist_ok=True)
    for table in (table for table in prices if not (folder / table.name).exists()):
        (folder / table.name).write_text(table.read_text("utf-8"), encoding="utf-8-sig")
    with target.open("x", encoding="utf-8") as stream:
        stream.writelines(
            f"{line}\n" for line in _lines(named, folder.resolve().name, prices, rules)
        )
    return target, named


def _named(path: Path, folder: Path, files: StudyFiles) -> list[Named]:
    """A folder or archive of hazard data or of logs is named as a whole."""
    request = path.as_posix()
    matching = [
        guess for file in files.tables(Source.model_validate(request)) for guess in guesses(file)
    ]
    keys = Counter(guess.key for guess in matching if guess.key)
    whole = path.is_file() and not all(guess.file.named for guess in matching)  # an archive
    if keys and (whole or keys.keys() in ({HAZARD}, {LOGS})):
        first = next(guess for guess in matching if guess.key == keys.most_common(1)[0][0])
        return [(_from(folder, request), first)]
    return [
        (
            _from(folder, guess.file.name) + (f"#{guess.file.sheet}" if guess.file.sheet else ""),
            guess,
        )
        for guess in matching
    ]


def _from(folder: Path, path: str) -> str:
    """Relative, so that the study can move with its files, unless they lie far apart."""
    target = Path(path).resolve()
    if target.is_relative_to(folder.resolve().parent):
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    return target.as_posix()


def _lines(named: list[Named], name: str, prices: list[Path], rules: list[str]) -> Iterator[str]:
    def paths(key: str) -> list[str]:
        return list(dict.fromkeys(path for path, guess in named if guess.key == key))

    keys = dict.fromkeys(guess.key for _, guess in named if guess.key)
    yield "# Written by `georisk draft`, which guessed each file's kind and columns. Check them."
    yield f"name = {_toml(name)}"
    yield '\n[analysis]\nbasis = "observed"  # defaults follow the evidence of real damage'
    yield "# annual_budget_yen =  # give it for a programme of works"
    yield "# programme_years = 5"
    if "bridges" in keys and rules:
        yield "# The cost of closing a bridge is not counted, so few retrofits seem to repay."
        yield "# This spends the budget all the same, where it avoids the most loss."
        yield 'plan_for = "loss_avoided"'
    yield "\n[hazard]"
    yield "# Put downloads in the folder `hazard`. `georisk check` says which are still needed."
    yield f"files = {_toml([HAZARD, *(p for p in paths(HAZARD) if Path(p).parts[0] != HAZARD)])}"
    yield "\n[assets]"
    for key in (key for key in keys if key not in (HAZARD, *KINDS)):
        yield f"{key} = {_toml(paths(key))}"
    for table in prices:
        yield f"# {_PRICED[table]} Put in your own prices."
        yield f"{table.stem} = {_toml(table.name)}"
    registers = [(path, guess) for path, guess in named if guess.key in KINDS]
    for number, (path, guess) in enumerate(registers, 1):
        clashes = any(guess.ids & other.ids for _, other in registers if other is not guess)
        yield from _register(path, guess, f"{number}-" if clashes else "")
    if LOGS in keys and "liquefaction" not in keys:
        yield "\n[assets.liquefaction]\nfrom_boreholes = true  # a site for each log"
        yield "\n[assets.liquefaction.defaults]"
        yield "# value_yen =               # needed: what a total loss would cost at a site"
        yield "# fallback_water_table_m =  # for a log with no water level"
        yield '# dry_hole = "dry"          # to take a hole that found no water as dry'
    if rules:
        yield "\n# Works by rule. Their prices are assumptions: put in your own."
        yield "\n\n".join(rules)
    for path, guess in named:
        if guess.key is None:
            yield from ("", *_comment(f"Left out: {_toml(path)}: {guess.reason}."))


def _rules(registers: list[Guess]) -> Iterator[str]:
    """Each kind's, but for those that first ask of a column which no list has or will be given."""
    for kind in KINDS.values():
        if (own := [g for g in registers if g.key == kind.name]) and kind.extras.standard_options:
            for rule in kind.extras.standard_options.read_text("utf-8").strip().split("\n\n"):
                first = next(iter(tomllib.loads(rule)["standard_options"][0]["where"]))
                if first in _asked_for(kind) or not all(_lacks(guess, first) for guess in own):
                    yield rule


def _asked_for(kind: AssetKind) -> list[str]:
    required = (column.name for column in register_columns(kind) if column.required)
    return list(dict.fromkeys([*required, *kind.extras.least_columns]))


def _register(path: str, guess: Guess, id_prefix: str) -> Iterator[str]:
    key = str(guess.key)
    yield f"\n[[assets.{key}]]\nfile = {_toml(path)}"
    if id_prefix:
        yield f"id_prefix = {_toml(id_prefix)}  # another list has some of the same ids"
    yield '# where = { "header" = "value" }  # to read only some rows'
    yield f"\n[assets.{key}.columns]  # ours = yours"
    written = set()
    for use in guess.uses:
        if use.read_as and use.read_as not in written:
            written.add(use.read_as)  # the next of this name are its minutes and seconds
            stated = not str(use.header).startswith("geometry (")
            yield f"{'' if stated else '# '}{use.read_as} = {_toml(use.header)}"
    if unused := [str(use.header) for use in guess.uses if not use.read_as]:
        yield from _comment("Not used: " + ", ".join(unused))
    yield f"\n[assets.{key}.defaults]  # where a column is absent or a cell is blank"
    for name in _asked_for(KINDS[key]):
        if _lacks(guess, name):
            yield f"# {name} =  # the list does not give it"
    if _lacks(guess, "lat") and _lacks(guess, "hazard_id"):
        needed = "hazard_id" if _lacks(guess, "plane_x_m") else "plane_zone"
        if _lacks(guess, needed) and key != "liquefaction":
            yield f"# {needed} =  # the list gives no latitude and longitude"


def _lacks(guess: Guess, column: str) -> bool:
    return guess.key in KINDS and all(use.read_as != column for use in guess.uses)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return [f"# {line}" for line in wrap(printable, 70)]
