"""States of the user's own classes in a checkpoint, and files that try to run code."""

import base64
import collections
import dataclasses
import datetime
import enum
import json
import math
import operator
import os
import pickle
import subprocess
import sys
import threading
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import write

import ssrepro
from ssrepro import InputError
from ssrepro.annealing import stored_states


class Shift(enum.Enum):
    EARLY, LATE = 1, 2


@dataclasses.dataclass(slots=True)
class Duty:
    shift: Shift
    day: datetime.date


Pair = collections.namedtuple("Pair", "left right")


def a_local_class():
    class Plan:
        def __init__(self):
            self.me, self.counts = self, collections.defaultdict(lambda: 7)

    return Plan()


def one_list_twice():
    cells = [1]
    return [cells, cells]


EXTRAS = {
    "a dataclass with an enum": (
        lambda: Duty(Shift.LATE, datetime.date(2020, 2, 29)),
        lambda x: x.shift is Shift.LATE,
    ),
    "a named tuple of arrays": (
        lambda: Pair(np.eye(2), np.float32(3)),
        lambda x: x.right.dtype == np.float32,
    ),
    "a local class": (a_local_class, lambda x: x.me is x and x.counts["new"] == 7),
    "one list twice": (one_list_twice, lambda x: x[0] is x[1]),
    "a table": (lambda: pd.DataFrame({"a": [1, 2], "b": ["x", "y"]}), lambda x: x.b.tolist() == ["x", "y"]),
    "an array of objects": (lambda: np.array([None, [1]], object), lambda x: x[1] == [1]),
    "functions": (lambda: [math.sin, np.add, operator.neg], lambda x: x == [math.sin, np.add, operator.neg]),
}


def walk(extra, move=lambda state, rng: [state[0] + rng.normal(), state[1]], **options):
    options = {"maxfev": 60, "seed": 0, "checkpoint": "run.log"} | options
    return ssrepro.anneal(lambda state: abs(state[0]), [9.0, extra], move, **options)


@pytest.mark.parametrize("name", EXTRAS)
def test_a_state_comes_back_whole(name):
    make, is_whole = EXTRAS[name]
    walk(make(), callback=lambda x: True)
    result = walk(make())
    assert result.fun == walk(make(), checkpoint=None).fun and is_whole(result.x[1])


def test_moves_may_bring_in_own_classes_functions_from_a_list_and_reordered_tables():
    functions = [math.cos]

    def move(state, rng):
        return [state[0] - 1, (state[1][0].iloc[[1, 0, 2]], Pair(1, 2), functions[0])]

    start = (pd.DataFrame({"a": [1, 2, 3]}),)
    walk(start, move, callback=lambda x: True)
    assert walk(start, move).x[1][1:] == (Pair(1, 2), math.cos)


SCRIPT = """
import sys, ssrepro

class Job:
    pass

jobs = [Job() for _ in range(12)]  # They differ only in who they are.
urgent, weight, spare = set(jobs[7:]), dict.fromkeys(jobs, 1), [Job()]

def lateness(row):
    return sum(place * (job in urgent) + weight.get(job, 0) for place, job in enumerate(row))

def move(row, rng):
    i, j = rng.integers(12, size=2)
    row[i], row[j] = row[j], row[i]
    row[12:] = spare * int(rng.integers(2))

stop = lambda row: len(sys.argv) > 2
result = ssrepro.anneal(lateness, jobs, move, maxfev=300, seed=0, checkpoint=sys.argv[1], callback=stop)
print(result.fun, [jobs.index(job) for job in result.x[:12]], result.stages["mean_cost"].tolist())
"""


@pytest.mark.slow
def test_shared_objects_are_the_programs_own_again_in_another_process():
    def run(*arguments):
        return subprocess.check_output([sys.executable, write(SCRIPT, "script.py"), *arguments], text=True)

    assert run("run.log", "stop") != run("run.log") == run("whole.log")


@pytest.mark.parametrize("extra", [threading.Lock(), Duty(Shift.LATE, None).__repr__], ids=["lock", "method"])
def test_a_state_that_cannot_be_stored_is_refused_before_any_move(extra):
    class Holder:
        def __deepcopy__(self, memo):
            return self

    holder = Holder()
    holder.extra = extra
    with pytest.raises(InputError, match=r"cannot be stored.*(lock|method)"):
        walk(holder, move=lambda state, rng: pytest.fail("It moved."))


def test_a_move_that_brings_in_a_librarys_class_is_refused_and_the_file_still_resumes():
    with pytest.raises(InputError, match="holds PurePosixPath"):
        walk(None, lambda state, rng: [state[0] - 1, __import__("pathlib").PurePosixPath()])
    assert walk(None).nfev == 60


class Calling:
    def __init__(self, *parts):
        self.parts = parts

    def __reduce__(self):
        return self.parts


@pytest.mark.parametrize(
    "hostile",
    [
        Calling(os.mkdir, ("ran",)),
        Calling(subprocess.Popen, (["mkdir", "ran"],)),
        Calling(stored_states._entry, ("mkdir 1",)),
        Calling(stored_states._entry, ("Popen 1",)),
        Calling(stored_states._entry, ("getattr 1",)),
    ],
)
def test_resuming_runs_nothing_that_the_file_names(hostile):
    """This module has imported those names, and the move can reach them."""

    def move(state, rng):
        return [state[0] - 1, None] if mkdir and popen else None

    mkdir, popen = os.mkdir, subprocess.Popen
    walk(None, move)
    header, *_, last = Path("run.log").read_text().splitlines()
    entry = json.loads(last.partition(" ")[2])
    entry["snapshot"]["states"] = base64.b64encode(pickle.dumps(hostile)).decode()
    text = json.dumps(entry)
    write(f"{header}\n{zlib.crc32(text.encode()):08x} {text}\n", "run.log")
    with pytest.raises(InputError, match=r"cannot be read, because it (asks for|refers to)"):
        walk(None, move)
    assert not Path("ran").exists()
