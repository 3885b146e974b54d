import os
import shutil
import subprocess
import sys

import pytest

KERNEL = "from mmolab.engine.base.jit import kernel\n{}\n@kernel\ndef {}(x):\n    return {}\n"
SCRIPT = "from package.caller import outer; print(outer(1), sum(outer.stats.cache_hits.values()))"
UNKNOWN_NUMBA = "import numba; numba.version_info = numba.version_info._replace(short=(0, 99))\n"
SHORTCUTS = """
import numpy as np
from mmolab.engine import get_problem
from mmolab.engine.algorithms.nimmo import Nimmo
from mmolab.engine.base.borrowing import borrowing
from mmolab.engine.base.jit import kernel
from mmolab.engine.run import compiled

method = Nimmo.__new__(Nimmo)  # A started one would have to compile.
method.task = type("Task", (), {"max_evals": compiled.LEAST_BUDGET})
compiled.CompiledSteps = lambda *_: "compiled"
total = borrowing(kernel(lambda x: x[0] + x[1]))
print(compiled.compiled_steps(method, get_problem("mmf2")))
print("_nrt" in total.targetoptions, total(np.array([1, 2])))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "package"
    folder.mkdir()
    (folder / "caller.py").write_text(
        KERNEL.format("from .callee import inner", "outer", "inner(x)")
    )
    (folder / "callee.py").write_text(KERNEL.format("", "inner", "x + 1"))
    return folder


def value_and_cache_hits(package, cache, first=""):
    environment = os.environ | {"MMOLAB_CACHE_DIR": str(cache)}
    command = [sys.executable, "-B", "-c", first + SCRIPT]
    output = subprocess.check_output(command, cwd=package.parent, env=environment)
    return tuple(map(int, output.split()))


def test_the_cache_is_used_until_a_callee_in_another_file_changes(package, tmp_path):
    assert value_and_cache_hits(package, tmp_path / "cache") == (2, 0)
    assert value_and_cache_hits(package, tmp_path / "cache") == (2, 1)
    (package / "callee.py").write_text(KERNEL.format("", "inner", "x + 2"))
    assert value_and_cache_hits(package, tmp_path / "cache") == (3, 0)
    assert sorted(path.name for path in package.iterdir()) == ["callee.py", "caller.py"]


def test_a_callee_is_followed_through_a_package_that_passes_it_on(package, tmp_path):
    (package / "callee").mkdir()
    inner = (package / "callee.py").rename(package / "callee" / "inside.py")
    (package / "callee" / "__init__.py").write_text("from .inside import inner\n")
    assert value_and_cache_hits(package, tmp_path / "cache") == (2, 0)
    inner.write_text(KERNEL.format("", "inner", "x + 2"))
    assert value_and_cache_hits(package, tmp_path / "cache") == (3, 0)


def test_kernels_run_where_nothing_can_be_written(package):
    # Files in the way stop even root, whom permissions do not.
    (package / "__pycache__").touch()
    assert value_and_cache_hits(package, package / "__pycache__" / "cache") == (2, 0)


def test_damaged_cache_files_are_replaced(package, tmp_path):
    cache = tmp_path / "cache"
    value_and_cache_hits(package, cache)
    (index,), (code,) = cache.rglob("*inner*.nbi"), cache.rglob("*outer*.nbc")
    index.write_bytes(b"")
    # The pickle stays readable: only the machine code in it is damaged.
    content = code.read_bytes()
    middle = len(content) // 3
    code.write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])
    assert value_and_cache_hits(package, cache) == (2, 0)
    assert index.stat().st_size
    code.write_bytes(b"")
    assert value_and_cache_hits(package, cache) == (2, 0)
    assert value_and_cache_hits(package, cache) == (2, 1)


def test_nothing_is_cached_where_numba_would_choose_a_folder_that_goes_stale(package, tmp_path):
    cache = tmp_path / "cache"
    value_and_cache_hits(package, cache)
    for folder in list(cache.iterdir()):  # Numba now turns to the package's __pycache__.
        shutil.rmtree(folder)
        folder.touch()
    assert [value_and_cache_hits(package, cache) for _ in range(2)] == [(2, 0), (2, 0)]


def test_an_unknown_numba_caches_nothing(package, tmp_path):
    assert value_and_cache_hits(package, tmp_path / "cache", UNKNOWN_NUMBA) == (2, 0)
    assert not list(tmp_path.rglob("*.nb?"))


def test_an_unknown_numba_takes_no_private_shortcut(tmp_path):
    """tests/engine/run/test_compiled.py shows that ask and tell give the same results."""
    environment = os.environ | {"MMOLAB_CACHE_DIR": str(tmp_path)}
    for first, expected in ("", "compiled True 3"), (UNKNOWN_NUMBA, "None False 3"):
        (script := tmp_path / "script.py").write_text(first + SHORTCUTS)
        output = subprocess.check_output([sys.executable, script], env=environment, text=True)
        assert output.split() == expected.split()
