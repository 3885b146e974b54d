"""Keep this machine in a cluster, as its head or as one more node."""

import contextlib
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from ....engine import InputError
from ...terminal.console import note
from .auth import read_token, token_place
from .hooks import quiet, require_known_ray, start_node, with_auth_token
from .machine import address_towards, host_and_port, is_loopback, own_address
from .start import cluster_config, resources, running

_PERIOD = 1.0


def serve_head(
    host: str | None, port: int, workers: int, announce: Callable[[str], object]
) -> None:
    """Run a head until one of Ray's processes dies. `announce` is given its address."""
    require_known_ray()
    host = _listenable(host or own_address(), port)
    with _serving(read_token(create=True)), _node(host, workers, gcs_server_port=port) as node:
        announce(node.address)
        while not node.dead_processes():
            time.sleep(_PERIOD)


def serve_member(
    address: str,
    host: str | None,
    workers: int,
    announce: Callable[[str], object],
    leave: threading.Event,
) -> None:
    """Run a node until the head stops or `leave` is set. If it is cut off, it joins again."""
    require_known_ray()
    if not (head := host_and_port(address)):
        raise InputError(f"The head's address must be HOST:PORT, as it prints it, not {address}.")
    token, place = read_token(create=False), token_place()
    try:
        seen_as = _address_in_cluster(*head)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot reach a head at {address}: {error}. Start `mmolab node` there, and check "
            "that no firewall is in between."
        ) from error
    host = _listenable(host, 0) if host else seen_as
    address = f"[{head[0]}]:{head[1]}" if ":" in head[0] else f"{head[0]}:{head[1]}"
    with _serving(token):
        while True:
            with _node(host, workers, place, gcs_address=address) as node:
                announce(host)
                while not node.dead_processes():
                    if leave.wait(_PERIOD):
                        return
            note(f"{socket.gethostname()} dropped out of the cluster. Waiting for the head.")
            if not _comes_back(head, leave):
                return


@contextlib.contextmanager
def _serving(token: str) -> Iterator[None]:
    logging.getLogger("ray").setLevel(logging.CRITICAL)
    with quiet(), with_auth_token(token):
        yield


def _node(
    host: str, workers: int, token_from: str = "", **role: Any
) -> contextlib.AbstractContextManager[Any]:
    config = {} if "gcs_address" in role else cluster_config()

    def start(folder: str) -> Any:
        try:
            return start_node(folder, host, config, **resources(workers), **role)
        except Exception as error:
            if "AuthenticationError" in repr(error):  # Before Ray 2.61, inside a RuntimeError.
                raise InputError(
                    f"The head refused this node: the token in {token_from} is not the cluster's."
                ) from error
            if "Version mismatch" in str(error):
                raise InputError(f"{error}Install the same on every node.") from error
            raise

    def stop(node: Any) -> None:
        node.kill_all_processes(check_alive=False, allow_graceful=True)

    return running(start, stop, "Nodes must also reach each other on all TCP ports.")


def _listenable(host: str, port: int) -> str:
    """Return the host's IP address, after checking that this machine can listen there."""
    try:
        family, *_, (address, *_) = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)[0]
        socket.create_server((address, port), family=family).close()
    except (OSError, OverflowError, UnicodeError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error}. Give another --port or --host."
        ) from error
    if address in ("0.0.0.0", "::"):
        raise InputError("--host must be the one address at which other nodes reach this one.")
    return str(address)


def _address_in_cluster(host: str, port: int) -> str:
    """Find this machine's address towards the head, and prefer one that other nodes can reach."""
    if is_loopback(address := address_towards(host, port)):
        with contextlib.suppress(OSError):
            return address_towards(own_address(), port)
    return address


def _comes_back(head: tuple[str, int], leave: threading.Event) -> bool:
    while not leave.wait(_PERIOD):
        try:
            address_towards(*head)
        except ConnectionRefusedError:
            return False
        except OSError:
            continue
        return True
    return False
