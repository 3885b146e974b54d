"""Tell a failure of the machine, such as a full disk, from a failure of a design."""

import errno

from .errors import InputError

_CODES = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.ENOMEM)
ADVICE = (
    "That is a failure of the machine, so it is not taken for the design's value. Put it right "
    "and run again. If the design is at fault, let the model remove its files and return NaN."
)


class MachineError(InputError):
    """A call ran out of disk space, open files or memory. The same call may work later."""


def names_machine_failure(message: str) -> bool:
    """Tell whether an error message quotes one of these errors of the operating system."""
    return any(f"[Errno {code}] " in message for code in _CODES)


def raise_if_machine_failed(error: BaseException, cause: str) -> None:
    """Raise MachineError if the machine is behind an error. `cause` is the error in words."""
    link: BaseException | None = error
    seen = set()
    while link is not None and id(link) not in seen:
        seen.add(id(link))
        if isinstance(link, OSError) and link.errno in _CODES:
            origin = "" if names_machine_failure(cause) else f" It came from {link}."
            raise MachineError(f"{cause}{origin} {ADVICE}") from error
        link = link.__cause__ or link.__context__
