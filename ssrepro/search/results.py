"""What a result says about how its search ended."""

import contextlib
import math
from collections.abc import Callable, Iterator

from scipy.optimize import OptimizeResult

from ssrepro.search.tally import REACHED_TARGET, Tally


def verdict(
    tally: Tally, maxfev: int, target: float | None, problem: str = "", why_early: str = ""
) -> dict[str, bool | str]:
    """`success` and `message`.

    `problem` is a reason not to trust a search that ran to its end. `why_early` is why it ended with
    evaluations to spare, if that is not merely because they are too few for another round.
    """
    success = False
    if tally.best_f == math.inf and tally.nfev:
        message = f"No finite cost: each of the {tally.nfev:,} evaluations failed, or gave NaN or infinity."
    elif target is not None and tally.best_f <= target:
        success, message = True, REACHED_TARGET
    elif tally.stop_reason not in ("", REACHED_TARGET) or problem:
        message = tally.stop_reason or problem
    elif target is not None:
        message = "The search ended without reaching the target."
    elif tally.nfev >= maxfev:
        success, message = True, "Spent the budget of evaluations."
    else:
        why = why_early or "The rest are too few for another round."
        success, message = True, f"Made {tally.nfev:,} of the {maxfev:,} evaluations allowed. {why}"
    return {"success": success, "message": message}


@contextlib.contextmanager
def attached_to_exceptions(so_far: Callable[[], OptimizeResult]) -> Iterator[None]:
    """An exception that leaves the block gets the best so far as `.result`."""
    try:
        yield
    except BaseException as error:
        with contextlib.suppress(Exception):  # Nothing may hide the error itself.
            result = so_far()
            result.update(success=False, message=f"Stopped by {type(error).__name__}.")
            error.result = result  # type: ignore[attr-defined]
        raise
