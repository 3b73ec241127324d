"""Keep workers from drawing the same noise, as they would from their copies of a user's random generator."""

import gc
import pickle
import random
from typing import Any

import numpy as np


def is_generator(thing: Any) -> bool:
    return issubclass(type(thing), np.random.BitGenerator) or type(thing) is random.Random


def state_of(generator: Any) -> Any:
    return generator.getstate() if isinstance(generator, random.Random) else pickle.dumps(generator.state)


class Generators:
    """The random generators in this process.

    One gets a new seed only after the function has drawn from it. A function may also copy a generator to
    get the same numbers every time, and a new seed would then change its costs.
    """

    def __init__(self) -> None:
        np.random.seed()  # A module may have seeded the global generators as it was imported.
        random.seed()
        own = np.random.get_bit_generator(), random.seed.__self__  # type: ignore[attr-defined]
        found = [each for each in gc.get_objects() if is_generator(each) and each not in own]
        self._unused = [(each, state_of(each)) for each in found]

    def reseed_the_used(self) -> bool:
        """Give a new seed to each that has now been used for the first time. Return whether any has."""
        used = [each for each, state in self._unused if state_of(each) != state]
        for each in used:
            if isinstance(each, random.Random):
                each.seed()
            else:
                each.state = type(each)().state
            self._unused = [pair for pair in self._unused if pair[0] is not each]
        return bool(used)
