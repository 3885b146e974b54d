"""This machine's address, found without a word to the network."""

import ipaddress
import os
import socket
from pathlib import Path

import psutil

LOOPBACK = "127.0.0.1"


def own_address() -> str:
    """That of the interface with the default route, or else of the first that is up."""
    try:
        routes = [line.split() for line in Path("/proc/net/route").read_bytes().splitlines()]
    except OSError:  # Only Linux has it.
        routes = []
    default = [os.fsdecode(route[0]) for route in routes if route[1] == b"00000000"]
    up = [name for name, state in psutil.net_if_stats().items() if state.isup]
    interfaces = psutil.net_if_addrs()
    for name in default + up:
        for entry in interfaces.get(name, ()):
            if entry.family == socket.AF_INET and not is_loopback(entry.address):
                return str(entry.address)
    return LOOPBACK


def is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def host_and_port(address: str) -> tuple[str, int] | None:
    host, _, port = address.rpartition(":")
    is_valid = host and port.isdecimal() and 0 < int(port) < 2**16
    return (host.strip("[]"), int(port)) if is_valid else None


def address_towards(host: str, port: int) -> str:
    """This machine's address as a server sees it. Raises OSError if the server does not answer."""
    with socket.create_connection((host, port), timeout=10) as connection:
        return str(connection.getsockname()[0])
