"""The two ways in which a command fails without a traceback."""


class InputError(ValueError):
    """The user gave us something wrong. Exit status 2."""


class RunError(RuntimeError):
    """The input was sound, but the work could not be done. Exit status 1."""
