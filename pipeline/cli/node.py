"""`mmolab node`: make this machine the head of a cluster, or one more node of it."""

import threading
from argparse import Namespace

from ...engine import InputError
from ...engine.base.cores import usable_cores
from ..execution.on_ray.auth import token_place
from ..execution.on_ray.node import serve_head, serve_member
from ..planning.settings import most_workers
from ..terminal.console import note
from ..terminal.signals import interrupt_on_hangup

DEFAULT_PORT = 6379


def node(arguments: Namespace) -> int:
    workers = usable_cores() if arguments.workers is None else arguments.workers
    if not 0 <= workers <= most_workers():
        raise InputError(f"--workers must be from 0 to {most_workers()} on this machine.")
    try:
        with interrupt_on_hangup():
            return (_head if arguments.join is None else _member)(arguments, workers)
    except KeyboardInterrupt:
        note("The node has stopped.")
        return 130


def _head(arguments: Namespace, workers: int) -> int:
    place = token_place()

    def announce(address: str) -> None:
        print(
            f"The head is up. Workers here: {workers}. Ctrl-C stops it.\n"
            f"Give each other machine the token that is in {place}, and run there:\n"
            f"  mmolab node --join {address}\n"
            "Then, on any of the machines:\n"
            f"  mmolab run executor.address={address} ...",
            flush=True,
        )

    port = DEFAULT_PORT if arguments.port is None else arguments.port
    serve_head(arguments.host, port, workers, announce)
    note("The head has stopped: one of Ray's processes died. Start it again.")
    return 1


def _member(arguments: Namespace, workers: int) -> int:
    if arguments.port is not None:
        raise InputError("--port is for the head. To join one, give --join HOST:PORT alone.")

    def announce(host: str) -> None:
        print(
            f"Joined {arguments.join} as {host}. Workers here: {workers}. Ctrl-C leaves.",
            flush=True,
        )

    serve_member(arguments.join, arguments.host, workers, announce, threading.Event())
    note("The head has stopped.")
    return 0
