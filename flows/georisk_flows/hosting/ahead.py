"""Read a study in another process while Prefect starts, which takes some seconds.

That process only adds to the store, where a file is never wrong for its name, and so needs no
lock. The flow then finds its first stages done. If anything failed or has changed since, it does
them itself and tells of any fault.

Prefect's very first start takes three times as long. The process then goes on to compile the
models, by working out a shard of each kind, until the flow is ready.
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
from georisk.stages.shards import lay_out
from georisk.stages.steps import rehearse
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.study.load import Study, open_study
from georisk_flows.hosting.engine import is_first_start

_LARGE_BYTES = 2**21  # a smaller study is read sooner than another process starts


class Reader:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self._process = process

    def wait(self) -> dict[str, Tally]:
        """What it did, by stage."""
        printed = self._process.stdout.readline() if self._process.stdout else b""
        self._process.terminate()
        self._process.wait()
        with suppress(ValueError):
            return {stage: Tally(*counts) for stage, counts in json.loads(printed).items()}
        return {}


@contextmanager
def reading_ahead(study: Study, path: str, out: str, skip_invalid: bool) -> Iterator[Reader | None]:
    if not ((is_first := is_first_start()) or _is_large(study)):
        yield None
        return
    command = [sys.executable, "-P", "-m", __name__, path, out]
    command += [str(int(flag)) for flag in (skip_invalid, is_first)]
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


def _read(path: str, out: str, skip_invalid: str, is_first: str) -> None:
    run = Run(open_study(path), Store(Folder(out)), skip_invalid=skip_invalid == "1")
    inputs = None
    with closing(run.study.files), suppress(InputError, RunError):
        assets = read_assets(run)
        inputs = locate_assets(run, assets, read_hazard_files(run, assets))
        keep_inputs(run)
    print(json.dumps({stage: astuple(tally) for stage, tally in run.tallies.items()}), flush=True)
    if inputs and is_first == "1":
        for chain in {chain.kind: chain for chain in lay_out(run, inputs)}.values():
            rehearse(chain)


if __name__ == "__main__":
    _read(*sys.argv[1:])
