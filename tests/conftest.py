import gc
import os
from pathlib import Path

import pytest

# Before NumPy loads: tests run side by side, and their matrices are small.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
gc.set_threshold(50_000, 20, 20)  # sweeping all that the tests import takes a tenth of their time


@pytest.fixture(scope="session")
def real_data():
    """A folder with real J-SHIS, JMA and borehole files, which may not be passed on."""
    if not os.environ.get("GEORISK_REAL_DATA"):
        pytest.skip("GEORISK_REAL_DATA is not set")
    return Path(os.environ["GEORISK_REAL_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    """Keep Prefect's history, and the developer's server, webhook and language, out of tests."""
    for name in [name for name in os.environ if name.startswith(("PREFECT_API_", "GEORISK_WEB"))]:
        del os.environ[name]
    os.environ.pop("GEORISK_LANGUAGE", None)
    os.environ["LANGUAGE"] = "en"
    base = tmp_path_factory.getbasetemp()
    # Shared by the processes of pytest-xdist, so that the database is migrated once.
    home = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "georisk-home"
    os.environ["GEORISK_HOME"] = str(home)
    os.environ["PREFECT_HOME"] = str(home / "client")
    (home / "client").mkdir(parents=True, exist_ok=True)
