"""What runs inside Ray's workers and island actors."""

import functools
import pickle
from collections.abc import Callable, Sequence
from typing import Any

import ray

from ...terminal.signals import die_on_sigterm
from ...usercode.source import Source
from ..job import Job, Outcome
from ..run_slice import RunFailed, RunSlice
from ..worker import perform

_sources: dict[str, Source] = {}
"""By Ray's id, not by digest: a worker may serve a later study with a redefined object."""


class _FetchedSources(dict[str, Source]):
    """A study's sources, each fetched from Ray's store when this process first needs it."""

    def __init__(self, references: dict[str, Any]) -> None:
        self._references = references

    def __missing__(self, digest: str) -> Source:
        if (identity := (reference := self._references[digest]).hex()) not in _sources:
            _sources[identity] = pickle.loads(ray.get(reference))
        return _sources[identity]


def perform_batch(jobs: bytes, references: dict[str, Any], actors: list[Any]) -> list[Outcome]:
    sources = _FetchedSources(references)
    call = functools.partial(_call_actors, actors) if actors else None
    batch: list[Job] = pickle.loads(jobs)
    with die_on_sigterm():
        return [perform(job, sources, disposable=True, call=call) for job in batch]


def _call_actors(actors: list[Any], method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
    calls = [actor.call.remote(method, *own) for actor, own in zip(actors, arguments, strict=True)]
    answers: list[Any] = ray.get(calls)
    for answer in answers:
        if isinstance(answer, RunFailed):
            raise answer
    return answers


def island_host(references: dict[str, Any]) -> Callable[..., Any]:
    """An island, as a function of a method's name and its arguments."""
    island = RunSlice(_FetchedSources(references), disposable=True)

    def call(method: str, *arguments: Any) -> Any:
        try:
            with die_on_sigterm():
                return getattr(island, method)(*arguments)
        except RunFailed as failure:
            return failure  # Returned, so that Ray's errors always mean a lost process.

    return call
