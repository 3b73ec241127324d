"""`ssrepro.Optimizer`: the search of `minimize`, for a caller who evaluates the points."""

import contextlib
import math
import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from scipy.optimize import OptimizeResult

from ssrepro.box.box_run import BoxRun
from ssrepro.box.checkpoint import Checkpoint
from ssrepro.box.options import BoxOptions
from ssrepro.box.returned import as_returned
from ssrepro.box.stored_options import stored_options
from ssrepro.kernels.arrays import Floats
from ssrepro.model.errors import InputError
from ssrepro.model.files import AnyPath
from ssrepro.problems.costs import Failure, as_cost
from ssrepro.search import arguments, progress
from ssrepro.search.counts import read_count
from ssrepro.search.results import attached_to_exceptions


@dataclass(frozen=True)
class Trial:
    """A point to evaluate. `params` holds its values by name, and is None if the variables have no names."""

    number: int
    x: Floats = field(compare=False)
    params: dict[Any, Any] | None = field(compare=False)
    _first_x: bytes = field(default=b"", compare=False, repr=False)  # The caller may change `x`.


def _failure(number: Any, cost: float, error: Any) -> Failure:
    if not isinstance(error, str | BaseException):
        raise InputError(f"error must be text or an exception, not {error!r:.80}.")
    if cost != math.inf:
        raise InputError(f"error is for a trial that failed, so the cost of trial {number} must be NaN.")
    return Failure(error if isinstance(error, str) else f"{type(error).__name__}: {error}")


class Optimizer:
    """Hands out points to evaluate (`ask`), and takes their costs (`tell`).

    The arguments are those of `minimize`, without the ones about calling a function. For a seed, the
    result is that of `minimize`, in whatever order the costs are told. scipy's methods are not available.

    With a `checkpoint`, any number of processes can share one search, at once or days apart. Each opens it
    with `Optimizer.load`. Every call locks the file, and first reads what others have added.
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
        options = BoxOptions(
            "Optimizer", bounds, method=method, maxfev=maxfev, m=m, N=N, seed=seed, rng=rng, x0=x0,
            callback=callback, target=target, history=history, integrality=integrality, log=log,
            constraints=constraints, noisy=noisy, checkpoint=checkpoint, maxtime=maxtime,
            asynchronous=asynchronous, known=known, settings=settings,
        )  # fmt: skip
        if options.method.needs_callback:
            raise InputError(
                f"method {options.method.name} calls the function itself, so it cannot ask and be told. "
                "Use it through minimize, or choose another method."
            )
        self._options = options
        self._display = progress.lines if disp else None
        self._open()

    @classmethod
    def load(cls, path: AnyPath, **keywords: Any) -> Self:
        """Open the search in a checkpoint of `minimize` or an Optimizer, with the options that it began with.

        A file cannot hold `constraints` other than "returned", `known`, or `bounds` with a Choice of
        objects. If the search has those, give them again. You may also give any option that can change
        between calls, such as a larger `maxfev`.
        """
        file = arguments.read_path(path)
        if file is None or "checkpoint" in keywords:
            raise InputError("Optimizer.load takes the path of one checkpoint, as its first argument.")
        return cls(**stored_options(file, keywords), checkpoint=file)

    def _open(self) -> None:
        file = Checkpoint(self._options) if self._options.checkpoint else None
        with file.locked() if file else contextlib.nullcontext():
            run = BoxRun(self._options, file, self._display)
            run.policy.catch_up()
        self._file, self._run = file, run
        self._may_differ_from_the_file = False

    def ask(self, n: int | None = None) -> list[Trial]:
        """Up to `n` new trials, or as many as the method can use at once.

        The list is empty when the search is done, and while the method waits for the pending trials.
        "surrogate" never has to wait: it gives `n` trials whenever the budget has room for them.
        """
        most = None if n is None else 0 if n == 0 else read_count("n", n)
        with self._up_to_date():
            return list(map(self._trial, self._run.policy.ask(most)))

    def tell(self, trial: Trial | int, cost: Any, error: str | BaseException | None = None) -> None:
        """Give the cost of a trial, or of the trial with this number. NaN means that it failed.

        With `constraints="returned"`, give the pair `(cost, g)`. With NaN, `error` may say why it failed.
        That text goes into the result's `message`, and the column `error` of the checkpoint's table.
        """
        number = trial.number if isinstance(trial, Trial) else trial
        if not isinstance(number, numbers.Integral) or isinstance(number, bool):
            raise InputError(f"tell takes a trial from ask, or its number as an integer, not {trial!r:.80}.")
        try:
            cost = as_returned(cost) if self._options.returns_constraints else as_cost(cost)
        except TypeError:
            raise InputError(
                f"the cost of trial {number} must be one real number, or NaN if it failed, not {cost!r:.80}."
            ) from None
        if error is not None and error != "":
            cost = _failure(number, cost, error)
        with self._up_to_date():
            self._require_pending(int(number))
            if isinstance(trial, Trial) and not self._is_ours(trial):
                raise InputError(f"trial {number} is another point here, so it is from another Optimizer.")
            self._run.policy.tell(int(number), cost)

    def _require_pending(self, number: int) -> None:
        ledger = self._run.ledger
        if number not in ledger.asked:
            is_new = self._file and not ledger.asked
            hint = f" {self._options.checkpoint} has no trials yet. Is that the right path?" if is_new else ""
            raise InputError(f"trial {number} is unknown: ask has not handed it out.{hint}")
        if number >= ledger.next_number:
            raise InputError(
                f"trial {number} is from an Optimizer that went further than this one, whose maxfev is "
                f"{self._run.maxfev:,}. Make one with the same maxfev and target as the one that asked."
            )
        if number not in ledger.points or number in ledger.costs:
            raise InputError(f"trial {number} already has a cost.")

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for and have no cost yet, by any process that shares the checkpoint."""
        with self._up_to_date():
            ledger = self._run.ledger
            return [self._trial(number) for number in ledger.untold() if number in ledger.asked]

    @property
    def done(self) -> bool:
        with self._up_to_date():
            return not self._run.policy.goes_on

    @property
    def result(self) -> OptimizeResult:
        """As from `minimize`. Until the search is done, it holds the best so far, and `success` is false."""
        with self._up_to_date():
            result = self._run.result("The search is not finished." if self._run.policy.goes_on else "")
            result.nfail = self._run.ledger.nfail
            return result

    @contextlib.contextmanager
    def _up_to_date(self) -> Iterator[None]:
        if self._may_differ_from_the_file:
            self._open()
        if self._file is None:
            yield
            return
        try:
            with attached_to_exceptions(self._run.best_so_far), self._file.locked():
                self._run.policy.catch_up()
                yield
        except (OSError, KeyboardInterrupt):
            # A write may have failed, so the next call trusts only the file.
            self._may_differ_from_the_file = True
            raise

    def _trial(self, number: int) -> Trial:
        x = self._run.ledger.points[number].copy()
        naming = self._options.space.naming
        return Trial(number, x, naming(x) if naming else None, x.tobytes())

    def _is_ours(self, trial: Trial) -> bool:
        return trial._first_x in (b"", self._run.ledger.points[trial.number].tobytes())

    def __getstate__(self) -> dict[str, Any]:
        if self._file or not self._options.method.is_anytime:
            raise TypeError(
                "this Optimizer cannot be pickled or copied. To go on in another process, give it a "
                "checkpoint, and open that file there."
            )
        return vars(self)
