"""A child process for a costly model, which may hang, crash or start programs of its own.

It imports no library, so a worker that only passes calls on stays small.
"""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, Literal, Self

import psutil

Ending = Literal["failed", "timeout", "crashed"]
_SIGTERM_SECONDS = 2.0
"""Slurm ends a job's processes one by one. If this one is next, the design is not to blame."""


class CallFailed(Exception):
    def __init__(self, status: Ending, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class Sandbox:
    """Makes one call at a time. Its process starts on demand, and ends when its parent does."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._is_shut = False
        self.loaded: set[str] = set()
        """For the caller: what the present process has been sent."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(
        self, function: str, *arguments: Any, limit: float | None = None, output: str = os.devnull
    ) -> Any:
        """Call MODULE:FUNCTION there, for at most `limit` seconds. It prints into `output`."""
        if self._process and self._process.poll() is not None:
            self.close()
        if self._is_shut:
            raise CallFailed("failed", "The study was stopped.")
        process = self._process or self._start()
        with contextlib.suppress(OSError):  # If it has died, its answer says so.
            _send(process.stdin, (function, pickle.dumps(arguments), output))
        try:
            answer = self._answers.get(timeout=limit)
        except queue.Empty:
            self.close()
            cause = f"The call passed the limit of {limit:g} s (executor.evaluation_time_limit)."
            raise CallFailed("timeout", cause) from None
        if answer is None:
            self.close()
            if process.returncode == -signal.SIGTERM:
                time.sleep(_SIGTERM_SECONDS)
            raise CallFailed("crashed", f"The call ended its process ({_ending(process)}).")
        value, error = answer
        if error:
            raise CallFailed("failed", error)
        return value

    def shut(self) -> None:
        """For good, and from any thread."""
        self._is_shut = True
        self.close()

    def close(self) -> None:
        process, self._process, self.loaded = self._process, None, set()
        if process:
            _end_descendants(process.pid)
            process.kill()
            process.wait()
            with contextlib.suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]

    def _start(self) -> "subprocess.Popen[bytes]":
        script = (
            "import sys; sys.path += [x for x in sys.argv[1:] if x not in sys.path]\n"
            f"from {__name__} import serve; serve()"
        )
        process = self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", script, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # A process group, which holds all that the model starts.
        )
        answers = self._answers = queue.SimpleQueue()
        _in_background(process.stdout, answers.put, lambda: answers.put(None))

        def await_end() -> None:
            """A forked child of the model may keep the pipe open after a crash."""
            process.wait()
            answers.put(None)

        threading.Thread(target=await_end, daemon=True).start()
        return process


def serve() -> None:
    """The child. Its pipes are moved out of the model's way."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    _redirect(os.devnull, os.O_RDONLY, [0])
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    _in_background(incoming, requests.put, _end_self)
    while True:
        function, arguments, output = requests.get()
        _redirect(output, os.O_WRONLY | os.O_CREAT | os.O_APPEND, [1, 2])
        module, _, name = function.partition(":")
        try:
            answer = getattr(importlib.import_module(module), name)(*pickle.loads(arguments)), ""
        except Exception as error:
            answer = None, str(error) or repr(error)
        sys.stdout.flush()
        _send(outgoing, answer)


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _in_background(
    pipe: IO[bytes] | None, receive: Callable[[Any], None], at_end: Callable[[], None]
) -> None:
    def listen() -> None:
        assert pipe
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                receive(pickle.load(pipe))
        at_end()

    threading.Thread(target=listen, daemon=True).start()


def _redirect(path: str, flags: int, descriptors: list[int]) -> None:
    file = os.open(path, flags, 0o666)
    for descriptor in descriptors:
        os.dup2(file, descriptor)
    os.close(file)


def _end_descendants(pid: int) -> None:
    """By descent, for those that left the group; and by group, for those that lost their parent."""
    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def _end_self() -> None:
    _end_descendants(os.getpid())
    os._exit(1)


def _ending(process: "subprocess.Popen[bytes]") -> str:
    status = process.returncode
    return f"exit status {status}" if status >= 0 else signal.strsignal(-status) or str(status)
