"""Call functions in a child process, so that a hang or a crash cannot harm the caller.

The child is a plain subprocess: forking is unsafe with threads, and multiprocessing's spawn would
run a user's script again. This module imports no library, so that a caller can stay small.
"""

import contextlib
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import IO, Any, Literal, Self

Ending = Literal["failed", "timeout", "crashed"]
Function = Callable[..., Any] | str
"""A global function, or its name as MODULE:FUNCTION, which spares the caller the import."""


class CallFailed(Exception):
    """A call raised an exception, passed its time limit or ended its process."""

    def __init__(self, status: Ending, cause: str, exit_status: int | None = None) -> None:
        super().__init__(cause)
        self.status, self.exit_status = status, exit_status


class ChildProcess:
    """Makes one call at a time. The process starts on demand, and ends when its parent does."""

    def __init__(self, **popen_options: Any) -> None:
        self._options: dict[str, Any] = {"stderr": subprocess.DEVNULL} | popen_options
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()
        self._is_shut = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(
        self,
        function: Function,
        *arguments: Any,
        limit: float | None = None,
        output: str = os.devnull,
    ) -> Any:
        """Call a function in the child, for at most `limit` seconds. It prints into `output`."""
        with self._lock:
            if self._process and self._process.poll() is not None:
                self.close()
            if self._is_shut:
                raise CallFailed("failed", "The study was stopped.")
            process = self._process or self._start()
        # Pickled twice, so that a failure to unpickle the call is an answer like any other.
        request = pickle.dumps((function, arguments)), output
        with contextlib.suppress(OSError, ValueError):  # If it has ended, its answer says so.
            _send(process.stdin, request)
        try:
            answer = self._answers.get(timeout=limit)
        except Empty:
            self.close()
            raise CallFailed("timeout", f"The call passed the limit of {limit:g} s") from None
        if answer is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)  # After sys.exit, the pipe closes before the status is set.
            self.close()
            code = process.wait()
            ending = f"exit status {code}" if code >= 0 else signal.strsignal(-code) or code
            raise CallFailed("crashed", f"The call ended its process ({ending}).", code)
        value, error = answer
        if error:
            raise CallFailed("failed", error)
        return value

    def preload(self, *functions: Callable[..., Any]) -> None:
        """Wait until the child has imported the functions, so that no time limit counts that."""
        self.call(len, functions)  # Unpickling a function imports its module.

    def close(self) -> None:
        """End the process. The next call starts another."""
        with self._lock:
            process, self._process = self._process, None
            if process:
                self._end_descendants(process.pid)
                process.kill()
                process.wait()
                with contextlib.suppress(OSError):
                    process.stdin.close()  # type: ignore[union-attr]

    def shut(self) -> None:
        """End the process, and refuse all later calls. Any thread may do this."""
        self._is_shut = True
        self.close()

    @staticmethod
    def _end_descendants(pid: int) -> None:
        """Do nothing. A subclass may end the programs that the child has started."""

    def _start(self) -> "subprocess.Popen[bytes]":
        script = (
            "import sys; sys.path += [x for x in sys.argv[1:] if x not in sys.path]\n"
            f"from {type(self).__module__} import {type(self).__name__} as child; child._serve()"
        )
        command = [sys.executable, "-P", "-c", script, *map(os.path.abspath, sys.path)]
        process = self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **self._options
        )
        answers: SimpleQueue[Any] = SimpleQueue()
        self._answers = answers
        _in_background(lambda: _receive(process.stdout, answers), then=lambda: answers.put(None))
        # A process that the child forked may keep the pipe open after a crash.
        _in_background(process.wait, then=lambda: answers.put(None))
        return process

    @classmethod
    def _serve(cls) -> None:
        """Answer calls, in the child. The pipes are first moved out of the functions' way."""
        incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        _redirect(os.devnull, os.O_RDONLY, [0])
        requests: SimpleQueue[Any] = SimpleQueue()

        def end() -> None:
            cls._end_descendants(os.getpid())
            os._exit(1)

        _in_background(lambda: _receive(incoming, requests), then=end)
        while True:
            call, output = requests.get()
            _redirect(output, os.O_WRONLY | os.O_CREAT | os.O_APPEND, [1, 2])
            try:
                function, arguments = pickle.loads(call)
                function = pkgutil.resolve_name(function) if isinstance(function, str) else function
                answer = function(*arguments), ""
            except Exception as error:
                answer = None, str(error) or repr(error)
            sys.stdout.flush()
            _send(outgoing, answer)


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _receive(pipe: IO[bytes] | None, messages: SimpleQueue[Any]) -> None:
    """Queue every message from the pipe, until it closes."""
    assert pipe
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
        while True:
            messages.put(pickle.load(pipe))


def _in_background(first: Callable[[], object], then: Callable[[], object]) -> None:
    threading.Thread(target=lambda: (first(), then()), daemon=True).start()


def _redirect(path: str, flags: int, descriptors: list[int]) -> None:
    file = os.open(path, flags, 0o666)
    for descriptor in descriptors:
        os.dup2(file, descriptor)
    os.close(file)
