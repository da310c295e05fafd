"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study.toml, or its folder.")]
ResultsAddress = Annotated[str, typer.Argument(metavar="OUT", help="A results folder or address.")]
Out = Annotated[
    str | None,
    typer.Option(
        metavar="DIR",
        help="Folder or fsspec address for results. [default: results beside the study]",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Threads for the shards. [default: one a core, up to 8]"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers instead.")
]
SkipInvalid = Annotated[
    bool, typer.Option("--skip-invalid", help="Rank the sound assets, and list those left out.")
]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show Prefect's and Dask's logs.")]
RunId = Annotated[
    str | None,
    typer.Option("--run", metavar="RUN_ID", help="An earlier run. [default: the latest]"),
]
