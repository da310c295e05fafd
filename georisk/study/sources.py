"""The files behind what a study names, less what an archive or a folder holds beside its tables."""

import re
from collections.abc import Sequence

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.tables.files import GIS_SUFFIXES, SourceFile, StudyFiles
from georisk.tables.source import Source

_DOCUMENTS = re.compile(r"\.(xml|gml|xsd|html?|pdf|docx?|md|png|jpe?g)$|(^|/)readme[^/]*$", re.I)
# A download may hold one layer in several formats or encodings, each in a folder of that name.
_FOLDER_OF_A_COPY = re.compile(r"(?<=/)(shift.?jis|sjis|utf.?8|shp|shape(file)?|geojson|gpkg)/")
_BEST_FORMATS_FIRST = (".gpkg", ".geojson", ".shp")  # a Shapefile cuts its headers short
_KEYS_OF_LOGS = ("boreholes",)


def asset_files(
    files: StudyFiles, key: str, sources: Sequence[Source], problems: Problems
) -> list[SourceFile]:
    """Return the files of one key under [assets]."""
    return table_files(files, f"assets.{key}", sources, problems, as_they_are=key in _KEYS_OF_LOGS)


def table_files(
    files: StudyFiles,
    key: str,
    sources: Sequence[Source],
    problems: Problems,
    *,
    as_they_are: bool = False,
) -> list[SourceFile]:
    """Return the tables of one key of the study. A source that is listed twice counts once."""
    distinct = {source.model_dump_json(): source for source in sources if not source.from_boreholes}
    tables: list[SourceFile] = []
    for source in distinct.values():
        with problems.collecting():
            found = files.tables(source)
            if not found:
                message = Message("folder-empty", "holds no file, though {key} names it", key=key)
                problems.warn(message, source.file)
            tables += found if as_they_are else only_tables(found)
    return tables


def only_tables(files: list[SourceFile]) -> list[SourceFile]:
    """Return the files without documents, and with one copy of each GIS layer.

    If there are only documents, they are returned, so that reading them says what is wrong.
    """
    tables = [file for file in files if file.named or not _DOCUMENTS.search(file.name)]
    copies: dict[str, SourceFile] = {}
    layers = [file for file in tables if file.suffix in GIS_SUFFIXES]
    for file in sorted(layers, key=lambda file: _BEST_FORMATS_FIRST.index(file.suffix)):
        stem = _FOLDER_OF_A_COPY.sub("", file.name.lower()).removesuffix(file.suffix)
        copies.setdefault(stem, file)
    spare = set(layers) - set(copies.values())
    return [file for file in tables if file not in spare] or files
