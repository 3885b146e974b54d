"""Draw figures in this process and, where there are many, in child processes beside it.

The children are plain subprocesses. Forking is unsafe with threads, and multiprocessing's spawn
would run a user's script again. A child takes figures only once it is ready, and whatever it
fails at is drawn here, so children can only save time.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from ...engine.base.cores import usable_cores
from .drawing import PanelFigure, Picture, look
from .folder import Folder

Build = Callable[[], PanelFigure]
Job = tuple[Build, Path]

_FIGURES_PER_CHILD = 16
"""A child's imports cost about as much as half that many."""
_MOST_CHILDREN = 7
_MOST_WAITING = 32


class FigureQueue:
    def __init__(self, folder: Folder, children: int = 0) -> None:
        self._folder = folder
        self._waiting: deque[Job] = deque()
        self._returned: list[Job] = []
        self._changed = threading.Condition()
        self._lent = 0
        self._is_closed = False
        self._children: list[subprocess.Popen[bytes]] = []
        with contextlib.suppress(OSError):
            for _ in range(children):
                self._children.append(child := _start_child())
                threading.Thread(target=self._feed, args=[child], daemon=True).start()

    def add(self, build: Build, name: str, caption: str, *, dense: bool = False) -> Picture:
        """Queue a figure, whose files exist after `finish`. `build` must be picklable.

        A dense figure is shown as PNG, since a browser is slow on thousands of SVG marks.
        """
        name = self._folder.stem(name)
        picture = Picture(name, f"{name}.png" if dense else f"{name}.svg", caption)
        path = self._folder.path(f"figures/{picture.image}")
        self._folder.path(f"figures/{name}.pdf")
        with self._changed:
            self._waiting.append((build, path))
            self._changed.notify()
        self._draw_down_to(_MOST_WAITING if self._children else 0)
        return picture

    def finish(self) -> None:
        self._draw_down_to(0)
        with self._changed:
            self._changed.wait_for(lambda: not self._lent)
        while self._returned:
            self._folder.without_font.update(_draw(self._returned.pop()))

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for child in self._children:
            child.kill()
            child.wait()

    def _draw_down_to(self, count: int) -> None:
        while True:
            with self._changed:
                if len(self._waiting) <= count:
                    return
                job = self._waiting.popleft()
            self._folder.without_font.update(_draw(job))

    def _feed(self, child: "subprocess.Popen[bytes]") -> None:
        assert child.stdin and child.stdout
        with contextlib.suppress(Exception), child.stdin, child.stdout:
            pickle.load(child.stdout)
            while job := self._borrow():
                lacking = None
                try:
                    _send(child.stdin, job)
                    lacking = pickle.load(child.stdout)
                finally:
                    self._settle(job, lacking)

    def _borrow(self) -> Job | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            if self._is_closed:
                return None
            self._lent += 1
            return self._waiting.popleft()

    def _settle(self, job: Job, lacking: set[str] | None) -> None:
        with self._changed:
            self._lent -= 1
            if lacking is None:
                self._returned.append(job)
            self._folder.without_font.update(lacking or ())
            self._changed.notify_all()


def children_for(figures: int) -> int:
    return min(usable_cores() - 1, figures // _FIGURES_PER_CHILD, _MOST_CHILDREN)


def serve() -> None:
    """A child. It ends when its parent's pipe closes."""
    incoming, outgoing, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with look(), contextlib.suppress(EOFError):
        _send(outgoing, "ready")
        while True:
            _send(outgoing, _draw(pickle.load(incoming)))


def _start_child() -> "subprocess.Popen[bytes]":
    script = f"import sys; sys.path += sys.argv[1:]; from {__name__} import serve; serve()"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", script, *filter(os.path.isabs, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def _draw(job: Job) -> set[str]:
    build, path = job
    return build().write(path)


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
