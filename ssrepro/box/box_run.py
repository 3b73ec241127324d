"""Put together the parts of a search in a box, for `minimize` and `Optimizer`, and report its result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ssrepro.box.anytime import AnytimeBox
from ssrepro.box.box import BoxSearch
from ssrepro.box.calling import Evaluate
from ssrepro.box.checkpoint import Checkpoint
from ssrepro.box.ledger import Ledger
from ssrepro.box.options import BoxOptions
from ssrepro.box.policies import Anytime, Batches
from ssrepro.box.returned import Returned, true_cost
from ssrepro.model.errors import warn
from ssrepro.search.progress import Show
from ssrepro.search.results import verdict
from ssrepro.search.tally import Tally

EARLY_FAILURES = 3  # If this many evaluations at the start fail alike, there is a warning at once.
NOTHING_FEASIBLE = "No point that was tried meets the constraints. x is the nearest."
ONLY_CALIBRATED = "The budget was spent on calibration and starts, before any search. Raise maxfev."
ONLY_CARRIED = (
    "The checkpoint spent the budget under an older release, which searched such a problem poorly. "
    "Raise maxfev to go on from its best point."
)


class BoxRun:
    def __init__(
        self,
        options: BoxOptions,
        checkpoint: Checkpoint | None,
        display: Callable[[int], Show] | None,
        evaluate: Evaluate | None = None,
        counts_failures: bool = False,
    ) -> None:
        self.options = options
        self.counts_failures = counts_failures
        self.maxfev = checkpoint.maxfev if checkpoint else options.budget
        # One lucky draw must not end a noisy search.
        target = -math.inf if options.target is None or options.noisy else options.target
        callback = self._call_back if options.callback else None
        tally = Tally(target=target, maxtime=options.maxtime, callback=callback)
        after_failure = self._warn_of_early_failures if counts_failures else None
        self.ledger = Ledger(options, tally, checkpoint, display and display(self.maxfev), after_failure)
        key = np.array(checkpoint.header["seed"], np.uint64) if checkpoint else options.key
        budgets = checkpoint.budgets() if checkpoint else [self.maxfev]
        self.box: BoxSearch
        self.policy: Anytime | Batches
        if options.method.is_anytime:
            tally.maxfev = max(budgets)  # Its points do not depend on the budget.
            self.box = AnytimeBox(options, self.ledger, key.tolist())
            self.policy = Anytime(self.ledger, self.box, options.batch_size, options.asynchronous)
        else:
            self.box = BoxSearch(options, self.ledger)
            self.policy = Batches(self.ledger, self.box.proposals(key, budgets, evaluate))

    def _call_back(self) -> Any:
        assert self.options.callback is not None
        return self.options.callback(self.best_so_far(), self.ledger.tally.nfev / self.maxfev)

    def _warn_of_early_failures(self) -> None:
        ledger = self.ledger
        if len(ledger.failures) == EARLY_FAILURES == ledger.tally.nfev + len(ledger.costs):
            reasons = [reason for _, reason in ledger.failures.values()]
            # An error's text may quote the point, so only its type and its place are compared.
            if len({(each.partition(":")[0], each.rpartition(" (")[2]) for each in reasons}) == 1:
                advice = "The search goes on. If the mistake is in fun, stop it now."
                if not ledger.has_new_costs:
                    advice = (
                        f"Those failures were read from {self.options.checkpoint}, and fun was not called "
                        "for them. To have them evaluated afresh, choose another path for the checkpoint."
                    )
                warn(
                    f"The first {EARLY_FAILURES} evaluations all failed in the same way: {reasons[0]}\n"
                    + advice
                )

    def best_so_far(self) -> OptimizeResult:
        tally = self.ledger.so_far()
        space = self.options.space
        x = tally.best_x
        if x is None:  # Nothing has been evaluated.
            x = self.box.constraints.nearest if self.box.constraints else space.low
        result = OptimizeResult(x=x.copy(), fun=true_cost(tally.best_f), nfev=tally.nfev, nit=tally.nit)
        if isinstance(tally.best_f, Returned):
            result.update(g=np.array(tally.best_f.g), constr_violation=tally.best_f.violation)
        if space.naming:
            result.params = space.naming(x)
        return result

    def result(self, unfinished: str = "") -> OptimizeResult:
        """`unfinished` is the message for a search that is still going on."""
        result = self.best_so_far()
        problem = unfinished or self._problem()
        result.update(
            verdict(self.ledger.so_far(), self.maxfev, self.options.target, problem, self._why_early())
        )
        if result.success and self.options.target is None and (exhausted := self._exhausted()):
            result.message = exhausted
        if constraints := self.box.constraints:
            result.constr_violation = constraints.violation(result.x) if constraints.least_violation else 0.0
        is_infeasible = constraints.least_violation if constraints else result.get("constr_violation")
        if problem == ONLY_CARRIED:
            result.update(success=False, message=problem)
        elif is_infeasible and not unfinished:
            result.update(success=False, message=NOTHING_FEASIBLE)
        elif unfinished and (is_infeasible or result.fun == math.inf) and result.nfev:
            result.message = f"{unfinished} No feasible point with a finite cost has been told yet."
        if self.counts_failures:
            result.nfail = self.ledger.nfail
        if self.ledger.failures:
            result.message += f" {self.failures()}"
        if self.options.history:
            result.history = self._history()
        if self.options.space.naming:
            self.options.space.naming.require_no_changes()
        return result

    def _history(self) -> OptimizeResult:
        points, costs = self.ledger.history()
        history = OptimizeResult(x=points, fun=np.array(list(map(true_cost, costs))))
        if self.options.returns_constraints:
            length = max((len(each.g) for each in costs if isinstance(each, Returned)), default=0)
            history.g = np.array([getattr(each, "g", [math.nan] * length) for each in costs])
        return history

    def failures(self) -> str:
        failures = self.ledger.failures
        point, reason = failures[min(failures)]
        total = self.ledger.so_far().nfev
        naming = self.options.space.naming
        where = naming(point) if naming else point.tolist()
        others = self.ledger.nfail - len(failures)
        more = f" Another {others:,} gave NaN or infinity." if others else ""
        return f"{len(failures):,} of {total:,} evaluations failed, first at {where}: {reason}{more}"

    def _problem(self) -> str:
        space = self.options.space
        for index in np.flatnonzero(space.unbounded & ~space.asinh).tolist():
            method = self.options.method.name
            return f"The bounds of {space.label(index)} are too wide for {method}. Narrow them."
        if self._exhausted():
            return ""
        file, tally = self.ledger.checkpoint, self.ledger.tally
        if file and (file.carried or 0) >= self.maxfev and not tally.stop_reason:
            return ONLY_CARRIED
        return self._stuck_integers() if self.box.has_searched else ONLY_CALIBRATED

    def _stuck_integers(self) -> str:
        """Say so if an annealer's longest move is less than half a unit of an integer."""
        space, scaling, step = self.options.space, self.box.scaling, self.options.settings.step
        if not self.options.method.is_annealer or not space.integer.any():
            return ""
        low, high = scaling.box.T
        shares = (scaling.to_box(space.low + 0.5 * space.integer) - low) / (high - low)
        if not shares.size or step >= shares.max() / 2:
            return ""
        name = space.label(int(np.flatnonzero(space.free)[shares.argmax()]))
        return (
            f"With step={step:g}, {self.options.method.name} can hardly move the integer {name}. Give a step "
            f'of about {min(1, 2 * shares.max()):.2g}, or use method="adaptive".'
        )

    def _exhausted(self) -> str:
        if not self.options.space.free.any():
            return "Every variable is fixed."
        if not self.box.has_seen_all:
            return ""
        return f"Evaluated every {'feasible ' if self.box.constraints else ''}point of the grid."

    def _why_early(self) -> str:
        method = self.options.method
        if method.is_anytime:
            return f"{method.name} found no more points that are new and feasible."
        if self.box.free_proposals:
            return f"{method.name} also proposed {self.box.free_proposals:,} infeasible or repeated points."
        return f"{method.name} ended by its own rule." if method.needs_callback else ""
