"""Say what a user's code raised, and where, without a traceback through ours."""

import traceback

from ssrepro.model.bundled import PACKAGE
from ssrepro.model.cells import Cell
from ssrepro.model.errors import RunError


def blame(name: str, error: BaseException, cell: Cell, point: list[float] | None = None) -> RunError:
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(str(PACKAGE))]
    place = f" ({theirs[0].filename}, line {theirs[0].lineno})" if theirs else ""
    message = f"{name} raised {type(error).__name__}: {error}{place}\n  cell:  {cell}"
    return RunError(message if point is None else f"{message}\n  point: {point}")
