"""The examples of the manual, read from its pages.

A fenced block is one of these, by its language:

- `sh`, `bat`: commands, one a line.
- `csv`, `toml`: a file. The paragraph before it gives its path in backquotes. A `study.toml` is
  merged into that study, and a `toml` block with no folder into the study that was named last.
- `text`: what georisk prints.
- any other: only on the pages of `TESTED_ELSEWHERE`.
"""

import json
import re
import shlex
from dataclasses import dataclass

from tests.helpers import ROOT

PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")])
LANGUAGES = {"sh", "bat", "csv", "toml", "text"}
TESTED_ELSEWHERE = {
    ("dashboards.md", "sql"),  # tests/results/test_dashboards.py
    ("dashboards.md", "python"),
    ("architecture.md", ""),  # diagrams, with nothing to run
}
FENCE = re.compile(r"^( *)```(.*)\n((?s:.*?))^\1```$", re.MULTILINE)


@dataclass
class Block:
    language: str
    text: str
    path: str | None

    @property
    def is_study(self):
        return self.language == "toml" and (self.path or "study.toml").endswith("study.toml")

    @property
    def is_file(self):
        return self.language in ("csv", "toml") and not self.is_study

    @property
    def commands(self):
        """The words of each line. A program in `.venv` goes by its bare name."""
        if self.language not in ("sh", "bat"):
            return []
        lines = re.sub(r"\.venv(\\Scripts\\|/bin/)", "", self.text).splitlines()
        return [words for line in lines if (words := shlex.split(line, comments=True))]


def blocks(page):
    text, found, end = page.read_text(encoding="utf-8"), [], 0
    for fence in FENCE.finditer(text):
        indent, language, body = fence.groups()
        lead = text[end : fence.start()].strip().rpartition("\n\n")[2]
        paths = re.findall(rf"`(?!study\.toml)([^`\s]+\.{re.escape(language)})`", lead)
        body = re.sub(rf"(?m)^{indent}", "", body)
        found.append(Block(language, body, paths[-1] if paths else None))
        end = fence.end()
    return found


def mentions(page):
    """The words of each `georisk ...` that stands in a sentence, a heading or a table."""
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    return [found.split() for found in re.findall(r"`(?:\.venv/bin/)?georisk\s([^`]+)`", prose)]


def merged(study, fragment):
    """As a reader adds lines under the headings of a study, and replaces those that it has."""
    if isinstance(fragment, dict) and isinstance(study, dict):
        return study | {key: merged(study.get(key), value) for key, value in fragment.items()}
    if isinstance(fragment, dict) and isinstance(study, list):  # `draft` writes [[assets.KIND]]
        return [*study[:-1], merged(study[-1], fragment)]
    return fragment


def as_toml(table, between="\n"):
    return between.join(f"{_value(key)} = {_value(value)}" for key, value in table.items())


def _value(value):
    if isinstance(value, dict):
        return f"{{{as_toml(value, ', ')}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
