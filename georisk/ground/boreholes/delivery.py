"""Find a log, and its soil test list, among the files of folders and zipped deliveries."""

import re
from collections import defaultdict
from collections.abc import Iterable

from georisk.core.language import Message
from georisk.core.problems import InputError, suggestion
from georisk.ground.boreholes import log, samples
from georisk.tables.files import SourceFile

_SUGGEST_AMONG = 2000  # searching more names than this for a near miss takes too long
_OTHER_DOCUMENT = re.compile(r"<[^?!\s]")  # some element, where the root of a log would be


class Deliveries:
    """The XML files of a study's boreholes, and a record of which have been used."""

    def __init__(self, files: Iterable[SourceFile]) -> None:
        self._by_path = {
            file.name.removesuffix(file.name[-4:]) if file.suffix == ".xml" else file.name: file
            for file in files
            if file.suffix == ".xml" or file.named
        }
        self._paths_by_stem = defaultdict(list)
        for path in self._by_path:
            self._paths_by_stem[path.rpartition("/")[2].lower()].append(path)
        self._by_lower_path = {path.lower(): file for path, file in self._by_path.items()}
        self._used: set[str] = set()
        self._test_lists: dict[str, samples.SampleList] = {}

    def matches(self, borehole_id: str) -> list[str]:
        """Return the paths, without extension, that end in this id."""
        wanted = borehole_id.replace("\\", "/").lower().removesuffix(".xml")
        paths = self._paths_by_stem.get(wanted.rpartition("/")[2], [])
        if "/" in wanted and wanted in self._by_lower_path:
            return [self._by_lower_path[wanted].name[: len(wanted)]]
        return [path for path in paths if f"/{path.lower()}".endswith(f"/{wanted}")]

    def find(
        self, borehole_id: str, others: Iterable[str]
    ) -> tuple[SourceFile, samples.SampleList | None]:
        """Return a log and its test list. `others` are further ids to suggest if there is none."""
        paths = self.matches(borehole_id)
        if not paths:
            known = [*others, *(path.rpartition("/")[2] for path in self._by_path)]
            hint = suggestion(borehole_id, known) if len(known) <= _SUGGEST_AMONG else ""
            raise InputError.at(
                Message(
                    "log-not-found",
                    '"{borehole_id}" is in neither `layers` nor `boreholes`{hint}',
                    borehole_id=borehole_id,
                    hint=hint,
                )
            )
        if len(paths) > 1:
            raise InputError.at(
                Message(
                    "log-ambiguous",
                    '"{borehole_id}" names {count} files; give the path, such as "{first}" or '
                    '"{second}"',
                    borehole_id=borehole_id,
                    count=len(paths),
                    first=paths[0],
                    second=paths[1],
                )
            )
        (path,) = paths
        self._used.add(self._by_path[path].name)
        return self._by_path[path], self._test_list(path.lower())

    def logs(self) -> dict[str, SourceFile]:
        """Return every XML file that may be a log, by as much of its path as tells it apart.

        One that is damaged counts too, so that it is reported and not passed over.
        """
        by_name = {}
        for path, file in self._by_path.items():
            if f"<{log.ROOT}" in file.head or not _OTHER_DOCUMENT.search(file.head):
                parts = path.split("/")
                endings = ("/".join(parts[-count:]) for count in range(1, len(parts)))
                unique_endings = (ending for ending in endings if len(self.matches(ending)) == 1)
                by_name[next(unique_endings, path)] = file
        return by_name

    def unused(self) -> list[SourceFile]:
        """Return the logs that `find` never gave, and the soil test lists that served no log."""
        used = self._used | {name for name, tests in self._test_lists.items() if tests.used}
        return [
            file
            for file in self._by_path.values()
            if file.name not in used
            and (f"<{log.ROOT}" in file.head or f"<{samples.ROOT}" in file.head)
        ]

    def _test_list(self, path: str) -> samples.SampleList | None:
        """Return the soil test list of the log at this path, if it has one.

        BED0001 goes with STB0001 or else STLIST, beside it or in the delivery's TEST folder.
        """
        folder, slash, stem = path.rpartition("/")
        before, bed, after = stem.rpartition("bed")
        parent = "".join(folder.rpartition("/")[:2])
        names = [f"{before}stb{after}", samples.OF_A_DELIVERY] if bed else [samples.OF_A_DELIVERY]
        for name in names:
            for place in (f"{folder}{slash}", f"{parent}test/"):
                if file := self._by_lower_path.get(place + name):
                    return self._test_lists.setdefault(file.name, samples.SampleList(file))
        return None
