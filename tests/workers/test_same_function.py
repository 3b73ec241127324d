"""A worker has the values that the user's modules have in its parent, and noise of its own."""

import copy
import importlib
import random
import sys
import threading
import time

import numpy as np
import pytest
from helpers import write

import ssrepro

pytestmark = pytest.mark.filterwarnings("error")
SETTINGS = """
import ctypes, dataclasses, enum, functools, threading
LIMITS = {"load": 0}
LOCK, LIBRARY = threading.Lock(), ctypes.CDLL(None)
OAK, PINE = object(), object()
WOOD = OAK
class Finish(enum.Enum):
    MATT = 1
@dataclasses.dataclass
class Steel:
    grade: int = 0
    density = 0
    @staticmethod
    def price(): return 0
STEEL = Steel()
@functools.cache
def cached(): return 0
def margin(extra={"mm": 0}): return extra["mm"]
def solver(): return 0
"""
MODEL = """
import rig_settings as s
def cost(x):
    import rig_late
    return sum(2**k * each for k, each in enumerate([
        s.LIMITS["load"], s.WOOD is s.PINE, s.Steel().density, s.STEEL.grade, s.Steel.price(), s.margin(),
        s.solver(), getattr(s, "ADD" + "ED", 0), rig_late.SHIFT, s.cached(),
    ]))
"""


@pytest.fixture
def rig(monkeypatch, tmp_path):
    modules = {"rig_settings": SETTINGS, "rig_late": "SHIFT = 0", "rig_model": MODEL}
    for name, text in modules.items():
        write(text, f"{name}.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield list(map(importlib.import_module, modules))
    for name in modules:
        del sys.modules[name]


def costs(fun, workers=2, maxfev=8):
    return ssrepro.minimize(fun, [(0, 1)], maxfev=maxfev, workers=workers, history=True, seed=0).history.fun


def test_workers_get_every_kind_of_change_to_a_module(rig):
    s, late, model = rig
    assert model.cost(None) == s.LIBRARY.abs(0) == 0
    s.LIMITS["load"] = s.Steel.density = s.STEEL.grade = s.margin.__defaults__[0]["mm"] = 1
    s.ADDED = late.SHIFT = 1
    s.WOOD, s.solver, s.Steel.price = s.PINE, lambda: 1, staticmethod(lambda: 1)
    write(SETTINGS.replace("cached(): return 0", "cached(): return 1"), "rig_settings.py")
    assert set(costs(model.cost)) == {model.cost(None)} == {2**9 - 1}


def test_a_value_that_cannot_be_sent_is_refused_by_name(rig):
    s, _, model = rig
    s.LIMITS = {"load": 1, "lock": threading.Lock()}
    with pytest.raises(ssrepro.InputError, match=r"rig_settings\.LIMITS has changed"):
        costs(model.cost)


def test_no_two_evaluations_draw_the_same_noise(monkeypatch, tmp_path):
    write(
        "import numpy as np\nnp.random.seed(1)\nRNG = np.random.default_rng(1)\n"
        "def draws(): return [np.random.random(), RNG.random()]",
        "rig_noise.py",
    )
    monkeypatch.syspath_prepend(tmp_path)
    draws = importlib.import_module("rig_noise").draws
    held = [np.random.default_rng(1), np.random.RandomState(1), random.Random(1)]
    fixed = np.random.default_rng(2)

    def noisy(x):
        with open("draws", "a") as file:
            print(*draws(), *(each.random() for each in held), copy.deepcopy(fixed).random(), file=file)
        time.sleep(0.001)
        return held[0].random()

    assert len(set(costs(noisy, workers=3, maxfev=30))) == 30
    *noise, copied = np.loadtxt("draws").T
    assert min(len(set(each)) for each in noise) >= 30 >= len(copied) - 2
    assert set(copied) == {fixed.random()}
