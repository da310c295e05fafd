"""Load what a run will need, in the time that Prefect's API takes to start."""

from importlib import import_module

from georisk.core.language import Phrase
from georisk.core.version import source_digest
from georisk.report.content import library_blocks

_MODULES = (
    *("dask.local", "scipy.linalg", "scipy.sparse", "scipy.special"),
    *("georisk.loss.kernels", "georisk.decide.kernels", "georisk.decide.plan_kernels"),
)


def load_libraries() -> None:
    """Load the code and the fixed data at which a stage would otherwise stop. No study is read."""
    from numba.core.registry import cpu_target

    for module in _MODULES:
        import_module(module)
    cpu_target.target_context.refresh()  # numba does this before it first reads a cached kernel
    source_digest()
    library_blocks()
    Phrase("starting Prefect").ja  # noqa: B018 (it reads the catalogue)
