"""Read a large study in another process while Prefect starts, which takes some seconds.

That process only adds to the store, where a file is never wrong for its name, and so needs no
lock. The flow then finds its first stages done. If anything failed or has changed since, it does
them itself and tells of any fault.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import astuple

from georisk.core.problems import InputError, RunError
from georisk.stages.inputs import locate_assets, read_assets, read_hazard_files
from georisk.stages.keep import keep_inputs
from georisk.stages.run import Run, Tally
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.study.load import Study, open_study

_LARGE_BYTES = 2**21  # a smaller study is read sooner than another process starts


class Reader:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self._process = process

    def wait(self) -> dict[str, Tally]:
        """What it did, by stage."""
        printed, _ = self._process.communicate()
        with suppress(ValueError):
            return {stage: Tally(*counts) for stage, counts in json.loads(printed).items()}
        return {}


@contextmanager
def reading_ahead(study: Study, path: str, out: str, skip_invalid: bool) -> Iterator[Reader | None]:
    if not _is_large(study):
        yield None
        return
    command = [sys.executable, "-P", "-m", __name__, path, out, str(int(skip_invalid))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            yield Reader(process)
        finally:
            process.terminate()


def _is_large(study: Study) -> bool:
    sources = (source for own in study.kinds() for each in own.sources.values() for source in each)
    size = 0
    for request in dict.fromkeys([*(s.file for s in sources), *study.settings.hazard.files]):
        with suppress(InputError, OSError):
            for _, path in study.files.find(study.files.request_for(request)):
                if (size := size + path.stat().st_size) > _LARGE_BYTES:
                    return True
    return False


def _read(path: str, out: str, skip_invalid: str) -> None:
    run = Run(open_study(path), Store(Folder(out)), skip_invalid=skip_invalid == "1")
    with closing(run.study.files), suppress(InputError, RunError):
        assets = read_assets(run)
        locate_assets(run, assets, read_hazard_files(run, assets))
        keep_inputs(run)
    print(json.dumps({stage: astuple(tally) for stage, tally in run.tallies.items()}))


if __name__ == "__main__":
    _read(*sys.argv[1:])
