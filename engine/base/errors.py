"""The errors for bad input."""


class InputError(ValueError):
    """Something the user can fix. The message names the cause and the fix. It is a ValueError.

    Examples:
        >>> try:
        ...     Problem(abs, lower=[1, 0], upper=[0, 1], n_obj=2)
        ... except InputError as error:
        ...     print(error)
        The bounds of x1 are reversed: lower is 1.0 and upper is 0.0. Swap them.
    """


class DeclarationError(InputError):
    """A problem contradicts what it declares. No one design is at fault, so none is tried again."""
