"""Say what a user's code raised, and where, without a traceback through ours."""

import traceback

from ssrepro.model.bundled import PACKAGE
from ssrepro.model.cells import Cell
from ssrepro.model.errors import InputError, RunError


def user_error(name: str, error: BaseException, cell: Cell, point: list[float] | None = None) -> Exception:
    frames = traceback.extract_tb(error.__traceback__)
    users_frames = [frame for frame in frames if not frame.filename.startswith(str(PACKAGE))]
    place = f" ({users_frames[0].filename}, line {users_frames[0].lineno})" if users_frames else ""
    message = f"{name} raised {type(error).__name__}: {error}{place}\n  cell:  {cell}"
    if isinstance(error, TypeError) and not users_frames and "unexpected keyword argument" in str(error):
        return InputError(f"{message}\nEach key under `options` must be the name of an argument of {name}.")
    if isinstance(error, TypeError) and not users_frames and cell.method.solver and point is None:
        call = "solve(instance, seconds" if cell.problem.format else "search(fun, bounds, budget"
        usage = f"A solver is called as {call}, rng, **options)."
        message += "\nA sampler's class must need no arguments." if cell.method.is_sampler else f"\n{usage}"
    return RunError(message if point is None else f"{message}\n  point: {point}")
