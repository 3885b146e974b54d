import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# As the command does for itself. Imports and compilation make many objects that are no garbage.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def oracles():
    """The folder of numbers from the original authors' code, which is not distributed."""
    if not (folder := os.environ.get("MMOLAB_ORACLES")):
        pytest.skip("MMOLAB_ORACLES is not set")
    return Path(folder)
