"""The temperatures that the user gives."""

import math

from ssrepro.annealing.schedules.base import (
    COOLING_WITHIN_A_STAGE,
    SHORTEST_STAGE,
    STAGES,
    Plan,
    Progress,
    Schedule,
    geometric_ladder,
)
from ssrepro.model.settings import Settings


def are_given(settings: Settings, is_a_ladder: bool) -> bool:
    """Say whether the user has fixed all the temperatures."""
    needs_t_low = is_a_ladder or settings.schedule == "geometric"
    return settings.t_high is not None and (settings.t_low is not None or not needs_t_low)


class Given(Schedule):
    def __init__(self, settings: Settings, m: int, is_a_ladder: bool) -> None:
        super().__init__(settings, m, is_a_ladder)
        self.ladder = geometric_ladder(self.t_low or 0, self.t_high or 0, m) if is_a_ladder else []

    def next_stage(self, progress: Progress) -> Plan:
        s, m, total = self._settings, self._m, progress.total_moves
        assert s.t_high is not None
        if self.is_a_ladder:
            return Plan(self.ladder, 1 / STAGES)
        if s.schedule != "geometric":
            return Plan([s.t_high] * m, 1 / STAGES, cooling=COOLING_WITHIN_A_STAGE[s.schedule])
        assert s.t_low is not None
        moves, held = math.inf, s.iterations_per_temperature * m
        if total is None:  # In each case, the last stage is at `t_low`.
            share = progress.share / (1 - 1 / STAGES)
        elif held > m and held >= total / STAGES:
            share = progress.moves // held / max((total - 1) // held, 1)
            moves = held - progress.moves % held
        else:
            share = progress.moves / max(total - max(total / STAGES + m, SHORTEST_STAGE + m), 1)
        return Plan([s.t_high * (s.t_low / s.t_high) ** min(share, 1.0)] * m, 1 / STAGES, moves)
