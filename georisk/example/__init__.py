"""Example studies. Their values are made up, except those that chen2005 takes from its paper."""

import shutil
from pathlib import Path

from georisk.core.language import Message
from georisk.core.problems import InputError, suggestion
from georisk.example import boreholes, chen2005, faults, jshis, ponds, quake, rain

_EXAMPLES = ("kinki", "chen2005")


def write_example(folder: Path, name: str = "kinki") -> None:
    """Write an example study into a folder that is empty or not yet there."""
    if name not in _EXAMPLES:
        raise InputError.at(
            Message(
                "example-unknown",
                'there is no example "{name}"{hint}',
                name=name,
                hint=suggestion(name, _EXAMPLES),
            )
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError.at(
            Message("folder-not-empty", "is not an empty folder; nothing was written"), str(folder)
        )
    folder.mkdir(parents=True, exist_ok=True)
    if name == "chen2005":
        chen2005.write(folder)
        return

    source = Path(__file__).parent / "study"
    for path in filter(Path.is_file, source.rglob("*")):
        target = folder / path.relative_to(source)
        target.parent.mkdir(exist_ok=True)
        shutil.copyfile(path, target)  # without the permissions of a read-only installation
    (folder / "hazard").mkdir()
    jshis.write(folder / "hazard", sorted(folder.glob("*.csv")))
    faults.write(folder / "hazard")
    rain.write(folder / "hazard")
    boreholes.write(folder)
    ponds.write(folder)
    quake.write(folder / "drill")
