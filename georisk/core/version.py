"""Which code this is: part of every cache key, and of every run's record."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "numba",
    "scikit-fem",
    "pyproj",
    "pyogrio",
    "shapely",
)
_SOURCE_SUFFIXES = (".py", ".toml", ".csv", ".html", ".js", ".css", ".json", ".po")
_NOT_COMPUTING = ("locale", "report", "example", "audit", "acquire", "draft", "now", "view")


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in ("georisk", *_LIBRARIES)}


@cache
def source_digest(part: str | None = None) -> str:
    """Return a hash of all the source that can move a number, or of one other sub-package.

    Hashing it all is coarse, but no change to a helper or a coefficient can go unnoticed.
    """
    root = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*")):
        top = name.partition("/")[0]
        if name.endswith(_SOURCE_SUFFIXES) and (top == part if part else top not in _NOT_COMPUTING):
            digest.update(name.encode() + b"\0")
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
