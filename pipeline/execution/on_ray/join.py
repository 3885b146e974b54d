"""Run a study on a cluster that is already up."""

import contextlib
import logging
from collections.abc import Iterator

import ray
from ray.job_config import JobConfig

from ....engine import InputError
from ...terminal.signals import deferred
from .auth import default_token
from .hooks import job_config, lacks_local_node, with_auth_token
from .machine import address_towards, host_and_port


@contextlib.contextmanager
def as_driver(address: str) -> Iterator[None]:
    with with_auth_token(token) if (token := default_token()) else contextlib.nullcontext():
        try:
            _connect(address)
            yield
        finally:
            ray.shutdown()


def _connect(address: str) -> None:
    is_client = "://" in address
    try:
        if not is_client:
            _check(address)
        with deferred():
            ray.init(
                address=address,
                log_to_driver=False,
                logging_level=logging.CRITICAL,
                job_config=JobConfig() if is_client else job_config(),
            )
    except Exception as error:
        raise InputError(
            f"Cannot join the Ray cluster at {address}: {str(error).strip()}\n"
            "Check that it is running, with this Python and Ray version and the same "
            "RAY_AUTH_MODE and RAY_AUTH_TOKEN."
        ) from error


def _check(address: str) -> None:
    """Refuse an address that cannot work. Ray itself would keep trying for minutes."""
    if head := host_and_port(address):
        address_towards(*head)
    elif address != "auto":
        raise InputError("it must be auto or HOST:PORT")
    if lacks_local_node():
        raise InputError(
            "this machine is none of its nodes. Run the study on one, or make this machine one "
            "with `mmolab node --join HOST:PORT --workers 0`."
        )
