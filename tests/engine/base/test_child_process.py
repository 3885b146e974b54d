import os
import subprocess
import sys
import threading
import time

import pytest

from mmolab.engine.base.child_process import CallFailed, ChildProcess


@pytest.fixture
def child():
    with ChildProcess() as child:
        yield child


def test_calls_share_one_process_even_after_an_exception(child):
    pid = child.call(os.getpid)
    with pytest.raises(CallFailed, match="invalid literal") as caught:
        child.call(int, "x")
    assert caught.value.status == "failed"
    assert child.call("os:getpid") == pid != os.getpid()


def test_what_a_call_prints_goes_to_its_file(child, tmp_path):
    child.call(print, "lost")
    child.call(print, "kept", output=str(tmp_path / "log"))
    assert (tmp_path / "log").read_text() == "kept\n"


@pytest.mark.parametrize("function", [os._exit, sys.exit])
def test_a_crash_gives_its_status_and_the_next_call_a_new_process(child, function):
    with pytest.raises(CallFailed, match="exit status 7") as caught:
        child.call(function, 7)
    assert (caught.value.status, caught.value.exit_status) == ("crashed", 7)
    assert child.call(abs, -2) == 2


def test_a_call_past_its_limit_loses_its_process(child):
    pid = child.call(os.getpid)
    with pytest.raises(CallFailed) as caught:
        child.call(time.sleep, 1000, limit=0.1)
    assert caught.value.status == "timeout"
    assert child.call(os.getpid) != pid


def test_another_thread_can_shut_it_for_good(child):
    threading.Timer(0.2, child.shut).start()
    with pytest.raises(CallFailed):
        child.call(time.sleep, 1000)
    with pytest.raises(CallFailed, match="stopped"):
        child.call(abs, -2)


def test_a_worker_that_passes_calls_on_loads_no_numerical_library():
    script = "import sys, mmolab.pipeline.usercode.sandbox; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "mmolab.engine.base.child_process" in modules
    assert not {"numpy", "numba", "scipy"} & set(modules)
