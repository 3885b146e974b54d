"""The secret that the nodes of a cluster share. It is read from where Ray reads it."""

import os
import secrets
from pathlib import Path

from ....engine import InputError
from ...terminal.console import note

VARIABLE = "RAY_AUTH_TOKEN"


def token_place() -> str:
    if os.environ.get(VARIABLE, "").strip():
        return VARIABLE
    return os.environ.get(f"{VARIABLE}_PATH") or str(Path.home() / ".ray" / "auth_token")


def default_token() -> str | None:
    """Read the token if there is one and RAY_AUTH_MODE is unset. Not every Ray does so itself."""
    exists = (place := token_place()) == VARIABLE or Path(place).is_file()
    return read_token(create=False) if exists and "RAY_AUTH_MODE" not in os.environ else None


def read_token(*, create: bool) -> str:
    if (place := token_place()) == VARIABLE:
        return _checked(os.environ[VARIABLE], place)
    file = Path(place)
    try:
        if create and not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch(mode=0o600, exist_ok=False)
            file.write_text(secrets.token_hex(32))
            note(f"Made a token for this cluster and later ones, in {file}.")
        return _checked(file.read_text("ascii", errors="replace"), place)
    except OSError as error:
        raise InputError(
            f"A node needs the cluster's token, and {file} has none ({error.strerror}). "
            f"Put it in that file, or in {VARIABLE}."
        ) from error


def _checked(text: str, place: str) -> str:
    """Strip a token, and check that it fits in a request's header."""
    token = text.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(f"The token in {place} must be one line of plain ASCII, without a BOM.")
    return token
