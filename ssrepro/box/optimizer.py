"""`ssrepro.Optimizer`: the search of `minimize`, for a caller who evaluates the points."""

import contextlib
import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.box.box_run import BoxRun, open_checkpoint
from ssrepro.box.options import read_box_options
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.model.files import AnyPath
from ssrepro.problems.costs import as_cost
from ssrepro.search import arguments, progress
from ssrepro.search.ledger import AnytimeLedger
from ssrepro.search.returned import as_returned


@dataclass(frozen=True)
class Trial:
    """A point to evaluate. `params` holds its values by name, and is None if the variables have no names."""

    number: int
    x: Floats = field(compare=False)
    params: dict[Any, Any] | None = field(compare=False)
    _first_x: bytes = field(default=b"", compare=False, repr=False)  # The caller may change `x`.


class Optimizer:
    """Hands out points to evaluate (`ask`), and takes their costs (`tell`).

    The arguments are those of `minimize`, without the ones about calling a function. For a seed, the
    result is that of `minimize`, in whatever order the costs are told. scipy's methods are not available.

    With a `checkpoint`, any number of processes can share one search, at once or days apart. Each makes an
    Optimizer with the same arguments. Every call locks the file, and first reads what others have added.
    To share one Optimizer between threads, guard it with a lock.

    Examples
    --------
    >>> import ssrepro
    >>> optimizer = ssrepro.Optimizer([(-5, 5)], maxfev=200, seed=1)
    >>> while not optimizer.done:
    ...     for trial in optimizer.ask():
    ...         optimizer.tell(trial, (trial.x[0] - 2) ** 2)
    >>> optimizer.result.x.round(4).tolist()
    [2.0]
    """

    def __init__(
        self,
        bounds: Any,
        *,
        method: str = "adaptive",
        maxfev: int | None = None,
        m: int | None = None,
        N: int = 1,
        seed: Any = None,
        x0: Any = None,
        callback: Callable[..., Any] | None = None,
        target: float | None = None,
        history: bool = False,
        rng: Any = None,
        integrality: Any = None,
        log: Any = None,
        constraints: Any = (),
        noisy: bool = False,
        checkpoint: AnyPath | None = None,
        maxtime: float | None = None,
        disp: bool = False,
        asynchronous: bool = False,
        known: Any = None,
        **settings: Any,
    ) -> None:
        if callable(bounds):
            raise InputError(
                "Optimizer takes no function. Give it the bounds, and evaluate its trials yourself."
            )
        options = read_box_options("Optimizer", locals())
        if options.method.needs_callback:
            raise InputError(
                f"method {options.method.name} calls the function itself, so it cannot ask and be told. "
                "Use it through minimize, or choose another method."
            )
        self._file = open_checkpoint(options) if options.checkpoint else None
        self._asked = self._file.asked if self._file else set()  # The numbers of the trials handed out.
        with self._file.locked() if self._file else contextlib.nullcontext():
            self._run = BoxRun(options, self._file, progress.lines if disp else None)
            self._search = self._run.search
            self._next_batch()

    def ask(self, n: int | None = None) -> list[Trial]:
        """Up to `n` new trials, or as many as the method can use at once.

        The list is empty when the search is done, and while the method waits for the pending trials.
        "surrogate" never has to wait: it gives `n` trials whenever the budget has room for them.
        """
        most = None if n is None else 0 if n == 0 else arguments.read_count("n", n)
        with self._up_to_date():
            if isinstance(self._search, AnytimeLedger):
                numbers = self._search.ask(most)
                self._asked.update(numbers)
                return list(map(self._trial, numbers))
            new = [number for number in self._search.untold() if number not in self._asked]
            trials = [self._trial(number) for number in new[:most]] if self._goes_on else []
            for trial in trials:
                self._asked.add(trial.number)
                if self._file:
                    self._file.add(trial.number, trial.x, None)
            return trials

    def tell(self, trial: Trial | int, cost: Any) -> None:
        """Give the cost of a trial, or of the trial with this number. NaN means that it failed.

        With `constraints="returned"`, give the pair `(cost, g)`.
        """
        number = trial.number if isinstance(trial, Trial) else trial
        if not isinstance(number, numbers.Integral) or isinstance(number, bool):
            raise InputError(f"tell takes a trial from ask, or its number as an integer, not {trial!r:.80}.")
        try:
            cost = as_returned(cost) if self._run.options.returns_constraints else as_cost(cost)
        except TypeError:
            raise InputError(
                f"the cost of trial {number} must be one real number, or NaN if it failed, not {cost!r:.80}."
            ) from None
        with self._up_to_date():
            untold = self._search.untold()
            if number not in self._asked:
                is_new = self._file and not self._asked
                hint = (
                    f" {self._run.options.checkpoint} has no trials yet. Is that the right path?"
                    if is_new
                    else ""
                )
                raise InputError(f"trial {number} is unknown: ask has not handed it out.{hint}")
            if number not in untold:
                raise InputError(f"trial {number} already has a cost.")
            if isinstance(trial, Trial) and not self._is_ours(trial):
                raise InputError(f"trial {number} is another point here, so it is from another Optimizer.")
            self._search.tell(untold[int(number)], cost)
            self._next_batch()

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for and have no cost yet, by any process that shares the checkpoint."""
        with self._up_to_date():
            return [self._trial(number) for number in self._search.untold() if number in self._asked]

    @property
    def done(self) -> bool:
        with self._up_to_date():
            return not self._goes_on

    @property
    def result(self) -> OptimizeResult:
        """As from `minimize`. Until the search is done, it holds the best so far, and `success` is false."""
        with self._up_to_date():
            result = self._run.result("The search is not finished." if self._goes_on else "")
            result.nfail = int(np.isinf(self._run.box.history()[1]).sum())
            return result

    @property
    def _goes_on(self) -> bool:
        search = self._search
        can_propose = isinstance(search, AnytimeLedger) and search.can_propose
        return can_propose or (bool(search.costs) and not search.tally.stop_reason)

    @contextlib.contextmanager
    def _up_to_date(self) -> Iterator[None]:
        if self._file is None:
            yield
            return
        with self._file.locked():
            self._search.replay()
            self._next_batch()
            yield

    def _next_batch(self) -> None:
        """Go on, if the open batch has all its costs."""
        if isinstance(self._search, AnytimeLedger) or None in self._search.costs:
            return
        try:
            self._search.next_batch(self._run.proposals)
        except BaseException as error:  # A generator that has raised cannot go on.
            self._search.tally.stop(f"Stopped by {type(error).__name__}.")
            raise

    def _trial(self, number: int) -> Trial:
        x = self._search.points[number - self._search.number_of(0)].copy()
        return Trial(number, x, self._run.params(x) if self._run.options.space.names else None, x.tobytes())

    def _is_ours(self, trial: Trial) -> bool:
        return trial._first_x in (b"", self._trial(trial.number)._first_x)
