"""Draw figures in this process and, where there are many, in child processes beside it.

A child takes figures only once it is ready, and whatever it fails at is drawn here, so children
can only save time.
"""

import contextlib
import threading
from collections.abc import Callable
from pathlib import Path
from queue import Empty, Queue

from ...engine.base.child_process import ChildProcess
from ...engine.base.cores import usable_cores
from .drawing import PanelFigure, Picture, look
from .folder import Folder
from .report_style import WIDTH

Build = Callable[[], PanelFigure]
Job = tuple[Build, Path, float]
"""How to build a figure, where to write it, and its width in inches."""

_FIGURES_PER_CHILD = 16
"""A child's imports cost about as much as half that many."""
_MOST_CHILDREN = 7
_MOST_WAITING = 32


class FigureQueue:
    def __init__(self, folder: Folder, children: int = 0, width: float = WIDTH) -> None:
        self._folder, self._width = folder, width
        self._waiting: Queue[Job | None] = Queue()
        self._failed: list[Job] = []
        self._children = [ChildProcess() for _ in range(children)]
        for child in self._children:
            threading.Thread(target=self._feed, args=[child], daemon=True).start()

    def add(self, build: Build, name: str, caption: str, *, dense: bool = False) -> Picture:
        """Queue a figure, whose files exist after `finish`. `build` must be picklable.

        A dense figure is shown as PNG, since a browser is slow on thousands of SVG marks.
        """
        name = self._folder.stem(name)
        picture = Picture(name, f"{name}.png" if dense else f"{name}.svg", caption, self._width)
        for suffix in ("pdf", "csv"):
            self._folder.path(f"figures/{name}.{suffix}")  # Lists it among the report's files.
        self._waiting.put((build, self._folder.path(f"figures/{picture.image}"), self._width))
        self._draw_down_to(_MOST_WAITING if self._children else 0)
        return picture

    def finish(self) -> None:
        """Draw what still waits, wait for the children, and draw what they failed at."""
        self._draw_down_to(0)
        self._waiting.join()
        while self._failed:
            self._folder.without_font.update(_draw(self._failed.pop()))

    def close(self) -> None:
        """End the children, and the threads that feed them."""
        for child in self._children:
            child.shut()
            self._waiting.put(None)

    def _draw_down_to(self, count: int) -> None:
        """Draw figures in this process, until at most `count` wait."""
        with contextlib.suppress(Empty):
            while self._waiting.qsize() > count and (job := self._waiting.get_nowait()):
                self._folder.without_font.update(_draw(job))
                self._waiting.task_done()

    def _feed(self, child: ChildProcess) -> None:
        """Hand figures to a child, until the queue is closed or the child fails."""
        with contextlib.suppress(Exception):
            child.preload(_draw)
            while job := self._waiting.get():
                try:
                    self._folder.without_font.update(child.call(_draw, job))
                except Exception:
                    self._failed.append(job)
                    return
                finally:
                    self._waiting.task_done()


def children_for(figures: int) -> int:
    return min(usable_cores() - 1, figures // _FIGURES_PER_CHILD, _MOST_CHILDREN)


def _draw(job: Job) -> set[str]:
    """Build and write a figure. Return the characters that no font has."""
    build, path, width = job
    with look(width):
        return build().write(path)
