"""Parallel moves, data-parallel annealing and PRSA in plain Python, to hold the kernels to.

Each takes its random numbers from one generator, in the kernel's order, and gives its final costs and
every cost that it evaluated. `heat(share)` is the temperature when that share of the schedule is done.
"""

import math

from plain import chance, move


def parallel_moves(f, box, starts, rng, heat, budget, s):
    [x] = starts
    seen = []
    rate = 1.0
    is_serial = s.switch == "bevilacqua"
    while len(seen) < budget:
        temperature = heat(len(seen) / (budget - 1))
        trials = [move(x, box, rng, s) for _ in range(1 if is_serial else min(s.m, budget - len(seen)))]
        seen += map(f, trials)
        best = min(trials, key=f)
        accepted = rng.random() < chance(-(f(best) - f(x)) / temperature)
        x = best if accepted else x
        rate = 0.95 * rate + 0.05 * accepted
        is_serial = is_serial and rate > 0.5
    return [f(x)], seen


def data_parallel(f, box, starts, rng, heat, budget, s):
    [x] = starts
    pieces = min(s.m - 1, len(x))
    seen = []
    for _ in range(budget // (pieces + 1)):
        temperature = heat(len(seen) / (budget - 1))
        trials = [list(x) for _ in range(pieces)]
        for piece, trial in enumerate(trials):
            trial[piece::pieces] = move(x[piece::pieces], box[piece::pieces], rng, s)
        present = f(x)
        seen += [*map(f, trials), present]
        for piece, trial in enumerate(trials):
            if rng.random() < chance(-(f(trial) - present) / temperature):
                x[piece::pieces] = trial[piece::pieces]
    return [present], seen


def PRSA(f, box, population, rng, heat, budget, s):
    seen = []
    generations = budget // s.m
    for generation in range(generations):
        order = list(range(s.m))
        for i in range(s.m):
            j = int(rng.random() * (i + 1))
            order[i], order[j] = order[j], order[i]
        children = list(population)
        for a, b in zip(order[::2], order[1::2], strict=False):
            cut = 1 + int(rng.random() * (len(box) - 1))
            children[a] = population[a][:cut] + population[b][cut:]
            children[b] = population[b][:cut] + population[a][cut:]
        children = [move(child, box, rng, s) for child in children]
        seen += map(f, children)
        for i, child in enumerate(children):
            rise = (f(child) - f(population[i])) / heat(generation / (generations - 1))
            if rng.random() < 1 / (1 + math.exp(min(rise, 700))):
                population[i] = child
    return list(map(f, population)), seen
