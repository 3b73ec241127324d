"""One door to every method."""

from ssrepro.methods import chains
from ssrepro.methods.adaptive import episodes
from ssrepro.methods.record import Record
from ssrepro.methods.task import Task
from ssrepro.model.settings import SCIPY_METHODS, Settings


def search(task: Task, method: str, settings: Settings) -> Record:
    if method in SCIPY_METHODS:
        from ssrepro.methods import from_scipy  # scipy.optimize is slow to import.

        return from_scipy.search(task, method)
    if method == "adaptive":
        return episodes.search(task, settings.m)
    return chains.anneal(task, method, settings)
