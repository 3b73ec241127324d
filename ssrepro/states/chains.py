"""SA, Sample-Sort and their relatives, on a user's states."""

import math
from dataclasses import replace

from ssrepro.states.course import Course, Stage
from ssrepro.states.moves import ByDifference, Sampler


def serial(course: Course) -> None:
    [sampler] = course.place(1)
    moves = course.moves
    for stage in course.stages(1):
        temperature = course.cooling(stage)
        while course.is_within(stage):
            is_simple = moves.functions.bias is None and sampler.f < math.inf
            if isinstance(moves, ByDifference) and is_simple and not moves.unchecked:
                _walk(course, moves, sampler, stage, temperature)
            else:
                sample(course, [temperature])


def _walk(course: Course, moves: ByDifference, sampler: Sampler, stage: Stage, temperature: float) -> None:
    """The rest of the stage, as `sample` would do it but sooner."""
    allowances = temperature * course.accepting.standard_exponential(stage.end - course.spent)
    before = moves.count
    moves.walk(sampler, allowances[:-1].tolist(), course.changes)
    course.spent += moves.count - before
    course.rounds += moves.count - before
    if not course.has_arrived:  # The last trial's cost is kept.
        trial = moves.propose(sampler)
        course.evaluate([trial], 1)
        course.changes.append(trial.f - sampler.f)
        if trial.f - sampler.f <= allowances[-1]:
            moves.take(sampler, trial)


def hajek(course: Course) -> None:
    course.thermostat.settings = replace(course.settings, schedule="logarithmic")
    serial(course)


def independent(course: Course, period: float = math.inf) -> None:
    samplers = course.place(course.settings.m)
    for stage in course.stages(len(samplers)):
        temperatures = [course.cooling(stage)] * len(samplers)
        while course.is_within(stage):
            sample(course, temperatures)
            if course.rounds % period == 0:
                best = min(samplers, key=lambda sampler: sampler.f)
                for sampler in samplers:
                    _adopt(course, sampler, best)


def interacting(course: Course) -> None:
    independent(course, course.settings.period)


def sample_sort(course: Course, rule: str | None = None) -> None:
    samplers = course.place(course.settings.m)
    for stage in course.stages(len(samplers)):
        temperatures = course.thermostat.ladder(len(samplers))
        while course.is_within(stage):
            sort(course, temperatures, rule or course.settings.sort)
            sample(course, temperatures)


def azencott(course: Course) -> None:
    sample_sort(course, "greedy")


def sample(course: Course, temperatures: list[float]) -> None:
    """Eq. 6: every sampler makes one step at its own temperature."""
    trials = [course.moves.propose(sampler) for sampler in course.samplers]
    course.evaluate(trials, len(trials))
    for sampler, trial, temperature in zip(course.samplers, trials, temperatures, strict=True):
        course.metropolis(sampler, trial, temperature)


def sort(course: Course, temperatures: list[float], rule: str) -> None:
    """Fig. 2: each sampler i considers the state of each neighbour j, by eq. 5."""
    if rule == "none":
        return
    samplers = course.samplers
    hops = course.settings.N
    order = range(len(samplers))
    for i in reversed(order) if course.settings.direction == "hot_to_cold" else order:
        for j in order[max(0, i - hops) : i + hops + 1]:
            if j == i:
                continue
            mine, theirs = samplers[i], samplers[j]
            if rule == "greedy":
                takes = j > i and theirs.f < mine.f
            else:
                exponent = (theirs.f - mine.f) * (1 / temperatures[i] - 1 / temperatures[j])
                takes = exponent <= course.sorting.standard_exponential()
            if takes and rule == "swap":
                mine.state, theirs.state = theirs.state, mine.state
                mine.f, theirs.f = theirs.f, mine.f
            elif takes:
                _adopt(course, mine, theirs)


def _adopt(course: Course, sampler: Sampler, source: Sampler) -> None:
    if sampler is not source:
        sampler.state = course.moves.share(source.state)
        sampler.f = source.f
