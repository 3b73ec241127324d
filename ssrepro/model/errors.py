"""The two ways in which a command fails without a traceback, and warnings."""

import contextlib
import sys
import warnings
from typing import Any

from ssrepro.model.bundled import PACKAGE


class InputError(ValueError):
    """The user gave us something wrong. Exit status 2."""


class RunError(RuntimeError):
    """The input was sound, but the work could not be done. Exit status 1."""


def warn(message: str) -> None:
    """Issue a warning that points at the user's own line."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith((str(PACKAGE), contextlib.__file__)):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)
