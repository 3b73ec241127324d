"""What ssrepro has to offer, for `ssrepro list`."""

from typing import Literal, get_args, get_origin

from ssrepro.methods.table import METHODS
from ssrepro.model import bundled
from ssrepro.model.settings import FIELDS, SETTING_KEYS, as_written
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.render.tables.table import Table, simple


def functions() -> Table:
    rows = []
    for each in PROBLEMS.values():
        box = " × ".join(f"[{low:g}, {high:g}]" for low, high in dict.fromkeys(each.bounds))
        rows.append([each.name, each.difficulty, str(each.dimension), f"{each.optimum:.6f}", box])
    return simple("Functions", ["Name", "Difficulty", "Dim.", "Optimum", "Box"], rows, numeric=(2, 3))


def methods() -> Table:
    rows = []
    for method in METHODS.values():
        keys = ", ".join(key for key in SETTING_KEYS if key in method.keys)
        rows.append([method.name, f"{method.meaning} Settings: {keys}."])
    return simple("Methods", ["Name", "Meaning"], rows)


def settings() -> Table:
    rows = []
    for key, each in FIELDS.items():
        others = get_args(each.type)[1:] if get_origin(each.type) is Literal else ()
        meaning = each.metadata["meaning"] + (f" Also: {', '.join(others)}." if others else "")
        rows.append([key, as_written(key, each.default), meaning])
    return simple("Settings", ["Key", "Default", "Meaning"], rows)


def experiments() -> Table:
    """Each file's first line is a comment that says what it is."""
    rows = [
        [name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")]
        for name, path in bundled.experiments().items()
    ]
    return simple("Bundled experiments", ["Name", "Purpose"], rows)


LISTINGS = {each.__name__: each for each in (functions, methods, settings, experiments)}
