"""Ctrl-C that arrives inside compiled code ends the study, and is nobody's failure."""

import ctypes
import signal
import sys

import numba
import numpy as np
import pytest

from mmolab.engine import Problem, minimize
from mmolab.engine.algorithms.nsga2 import Nsga2
from mmolab.engine.base.interruption import interruptible
from mmolab.pipeline.cli import main
from mmolab.pipeline.terminal.signals import interrupt_on_signals

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it calls the C library")
SIZES = {"pop_size": 8, "max_evals": 16}


@pytest.fixture(scope="module")
def interrupted_kernel():
    send = ctypes.CDLL(None)["raise"]
    send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int

    @numba.njit
    def kernel(number):
        send(number)
        return np.zeros(2), np.zeros(2, np.int64)

    kernel(0)  # No signal: Numba does not survive one in a function's very first return.
    with interrupt_on_signals():
        yield lambda: kernel(int(signal.SIGINT))


@pytest.mark.parametrize("batch", [True, False])
def test_in_an_objective_it_is_no_invalid_design(interrupted_kernel, batch):
    problem = Problem(
        lambda _: interrupted_kernel(), [0, 0], [1, 1], 2, batch=batch, on_error="invalid"
    )
    with pytest.raises(KeyboardInterrupt):
        minimize(problem, "nsga2", **SIZES)


def test_in_an_algorithm_it_is_no_failed_run(interrupted_kernel, monkeypatch, tmp_path, capsys):
    tell = Nsga2.tell

    def interrupted(self, X, F):
        if self.task.pop_size == SIZES["pop_size"]:  # Not while the kernels are warmed up.
            interrupted_kernel()
        tell(self, X, F)

    monkeypatch.setattr(Nsga2, "tell", interrupted)
    with pytest.raises(KeyboardInterrupt):
        minimize(Problem(lambda X: X, [0, 0], [1, 1], 2), "nsga2", **SIZES)
    words = ["algorithm=nsga2", "problem=mmf1", "tracking=none", "seeds=2"]
    words += [f"{name}={value}" for name, value in SIZES.items()]
    assert main(["run", *words, "--workspace", str(tmp_path)]) == 130
    assert "To resume, run again" in capsys.readouterr().err


def test_any_other_system_error_stays_one():
    with pytest.raises(SystemError), interruptible():
        raise SystemError from ValueError()
