"""Guess what each file is: hazard data, borehole logs, a kind's register, or another table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem, Problems
from georisk.ground.boreholes import log, samples
from georisk.hazard import seismic
from georisk.hazard.jshis.layouts import layout_of
from georisk.hazard.rain.read import is_rain_file
from georisk.models import uncertainty
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.study.columns import NAME, OPTION_COLUMNS, register_columns
from georisk.study.lookalikes import lookalikes
from georisk.surroundings.addresses import TOWN_COLUMNS
from georisk.tables.files import SourceFile
from georisk.tables.formats import head_rows, read_grids
from georisk.tables.grid import HEAD_ROWS
from georisk.tables.header import has_columns
from georisk.tables.layouts import find_layout, read_layouts
from georisk.tables.named_cells import Cells, read_cells
from georisk.tables.names import Names
from georisk.tables.text import plain

HAZARD, LOGS, GAZETTEER = "hazard", "boreholes", "addresses"
# A column of the kind's own says more than a word that many names hold.
_COLUMN_WEIGHT = 2.0
_FILE_NAME_WEIGHT = 2.0
_CELL_WEIGHT = 2.5


@dataclass(frozen=True)
class Guess:
    """What one file, sheet or layer was taken for."""

    file: SourceFile
    key: str | None  # under [assets], or HAZARD or GAZETTEER; None if it could not be told
    reason: Message | None = None  # why not
    cells: Cells | None = None  # of a register that could be read
    problems: tuple[Problem, ...] = ()  # that reading it showed

    def has(self, column: str) -> bool:
        """Return whether the file is a register, and something in it is read as this column."""
        return self.cells is not None and column in self.cells.header.known

    @property
    def ids(self) -> set[str]:
        return set(self.cells.text.get("asset_id", ())) if self.cells else set()


def guesses(file: SourceFile) -> Iterator[Guess]:
    """Yield a guess for the file, or one for each of its sheets or layers."""
    if file.suffix == ".xml":
        if any(f"<{root}" in file.head for root in (log.ROOT, samples.ROOT)):
            yield Guess(file, LOGS)
        elif file.named:
            yield Guess(file, None, Message("xml-not-a-log", "it is XML, but no borehole log"))
        return
    try:
        published = layout_of(file) or is_rain_file(file)
        # A table of fragilities has levels and probabilities, as one of hazard curves does.
        if published or (seismic.recognises(file) and not _other_key(head_rows(file))):
            yield Guess(file, HAZARD)
            return
        grids = read_grids(file, allow_tail=True)
    except InputError as error:
        yield Guess(file, None, error.problems[0].message)
        return
    for grid in grids:
        part = replace(file, sheet=grid.sheet if len(grids) > 1 else file.sheet)
        yield _guess_table(part, grid.rows[:HEAD_ROWS])


def _other_key(rows: list[list[str]]) -> str | None:
    """Return the key under [assets] of a table that is no register, or None if it fits none."""
    others = {"options": OPTION_COLUMNS, **uncertainty.INPUT_COLUMNS} | {
        key: columns
        for kind in KINDS.values()
        for key, columns in kind.extras.input_columns.items()
        if key in kind.extras.inputs
    }
    return next((key for key, columns in others.items() if has_columns(rows, columns)), None)


def _guess_table(file: SourceFile, rows: list[list[str]]) -> Guess:
    if key := _other_key(rows):
        return Guess(file, key)
    for kind in KINDS.values():
        if find_layout(read_layouts(kind.extras.layouts), rows):
            return _guess_register(file, kind)
    if has_columns(rows, TOWN_COLUMNS) and not has_columns(rows, [replace(NAME, required=True)]):
        return Guess(file, GAZETTEER)
    scores = {name: _score(kind, file, rows) for name, kind in KINDS.items()}
    best, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    if scores[best] < 1 or scores[best] == scores[second]:
        reason = Message(
            "list-kind-unknown",
            "neither its columns nor its names tell what kind of asset it lists",
        )
        return Guess(file, None, reason)
    return _guess_register(file, KINDS[best])


def _score(kind: AssetKind, file: SourceFile, rows: list[list[str]]) -> float:
    """Return how strongly a table's columns, name and cells suggest this kind."""
    names = Names(register_columns(kind), cut_short=file.suffix == ".shp")
    header = max(rows, key=lambda row: len(names.found_in(row)), default=[])
    recognised = names.found_in(header)
    if len(recognised) < 2:
        return 0
    # Those with a default say little: any list may have a `code` or a `method`.
    distinctive = {column.name for column in kind.columns if column.default is None}
    score = _COLUMN_WEIGHT * len(recognised & distinctive)
    if kind.extras.list_words:
        words = re.compile(kind.extras.list_words, re.I)
        titles = " ".join([file.base_name, file.sheet or "", *header])
        score += _FILE_NAME_WEIGHT * bool(words.search(plain(titles)))
        score += _CELL_WEIGHT * sum(bool(words.search(" ".join(row))) for row in rows) / len(rows)
    return score


def _guess_register(file: SourceFile, kind: AssetKind) -> Guess:
    columns = [replace(column, required=False) for column in register_columns(kind)]
    layouts = read_layouts(kind.extras.layouts)
    problems = Problems()
    try:
        cells = read_cells(replace(file, uses=[]), columns, problems, layouts=layouts, go_on=True)
    except InputError:
        return Guess(file, kind.name)  # checking the study will say why
    words = lookalikes(kind, cells.text, file.sheet or file.name).dropna()
    if 2 * len(words) > len(cells.text):
        reason = Message(
            "list-without-model",
            "it lists {word}, for which georisk has no model; with curves of your own they can be "
            "`general` assets",
            word=words.mode()[0],
        )
        return Guess(file, None, reason)
    return Guess(file, kind.name, cells=cells, problems=tuple(problems))
