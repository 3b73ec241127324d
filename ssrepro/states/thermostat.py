"""Temperatures from the sizes of the moves themselves, so that no problem needs them tuned.

A search goes in stages. After each, T is set so that a chosen share of the uphill moves just seen would
have been accepted. That share falls quickly at first, since little is decided while most moves are
taken. The constants were chosen on generated tours, placements and spin glasses.
"""

import math

import numpy as np

from ssrepro.model.settings import Settings

FIRST_SHARE = 0.5
LAST_SHARE = 2e-4
FEWEST_RISES = 50  # A stage with fewer keeps some from the stage before.
MOST_RISES = 2000
ROUNDING = 1e-12  # A rise this small, beside the largest, is a tie.
FALLBACK_RATIO = 1000.0


def share_at(progress: float) -> float:
    """Of the uphill moves, how many to accept when this much of the budget is spent."""
    return FIRST_SHARE * (LAST_SHARE / FIRST_SHARE) ** math.sqrt(progress)


def accepting(share: float, rises: np.ndarray) -> float:
    """The temperature at which Metropolis accepts this share of these rises."""
    low = math.log(rises.min()) - 4
    high = math.log(rises.max()) + 4
    for _ in range(14):
        middle = (low + high) / 2
        if np.exp(-rises / math.exp(middle)).mean() > share:
            high = middle
        else:
            low = middle
    return math.exp(low)


class Thermostat:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.rises = np.empty(0)
        self.t_high = settings.t_high
        self.t_low = settings.t_low

    def observe(self, changes: list[float]) -> None:
        """Take in the changes in cost of a stage's moves, accepted or not."""
        new = np.array(changes, float)
        new = new[(new > 0) & (new < math.inf)]
        if len(new):
            new = new[new > ROUNDING * np.median(new)]
            self.rises = np.concatenate([self.rises, new])[-max(len(new), FEWEST_RISES) :][-MOST_RISES:]

    def cooling(self, progress: float, step: int) -> float:
        """For chains on a schedule. With no rise seen yet it is 0, and nothing is lost by that."""
        s = self.settings
        if s.schedule != "geometric":
            self.t_high = self.t_high or self._measured(FIRST_SHARE)
            slowing = step if s.schedule == "inverse" else math.log2(1 + step)
            return (self.t_high or 0.0) / slowing
        if s.t_high is not None and s.t_low is not None:
            return s.t_high * (s.t_low / s.t_high) ** progress
        temperature = min(max(self._measured(share_at(progress)), s.t_low or 0.0), s.t_high or math.inf)
        self.t_high = self.t_high or temperature
        self.t_low = s.t_low or temperature
        return temperature

    def ladder(self, m: int) -> list[float]:
        """Eq. 28, coldest first. Each end is fixed, or else spans the shares that a schedule would."""
        s = self.settings
        high = s.t_high or max(self._measured(FIRST_SHARE), s.t_low or 1e-300)
        low = s.t_low or min(self._measured(LAST_SHARE) or high / FALLBACK_RATIO, high)
        self.t_high = high
        self.t_low = low
        return np.geomspace(low, high, m).tolist()

    def _measured(self, share: float) -> float:
        return accepting(share, self.rises) if len(self.rises) else 0.0
