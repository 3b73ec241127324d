"""An item of `functions` that names instance files, and perhaps their best known values."""

import glob
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from ssrepro.instances.files import READERS, InstanceFile, open_instance, read_best_known
from ssrepro.model.problem import Problem
from ssrepro.model.text import first_few
from ssrepro.spec import values
from ssrepro.spec.document import Node, SpecError

OTHER_NAMES = {"gset": "maxcut", "tsp": "tsplib", "qap": "qaplib"}


def read_instances(
    node: Node, folder: Path, warn: Callable[[str], None]
) -> Iterator[tuple[Problem, InstanceFile]]:
    known = "instances", "format", "best_known"
    keys = values.mapping(node, "a set of instances", known, required=known[:2])
    form = values.name(keys["format"], "format", READERS, OTHER_NAMES)
    table = folder / values.path(keys["best_known"], "best_known") if "best_known" in keys else None
    if table and not table.is_file():
        message = f"best_known must name a CSV file of instances and values, but {table} is missing."
        raise SpecError(keys["best_known"].line, message)
    paths = [path for item in values.items(keys["instances"], "instances") for path in _matches(item, folder)]
    files = {path: open_instance(path, form) for path in paths if path != table or len(paths) == 1}
    instances = {path: file.read() for path, file in files.items()}
    best = read_best_known(table, instances) if table else {}
    if table and (lacking := [path.stem for path in files if path not in best]):
        warn(f"{table.name} has no value for these instances, so they have no gap:\n{first_few(lacking)}")
    for path, file in files.items():
        name = values.label(Node(path.stem, node.line))
        problem = Problem(name, (), digest=file.digest, size=instances[path].size, format=form)
        yield replace(problem, optimum=problem.value_of(best[path])) if path in best else problem, file


def _matches(node: Node, folder: Path) -> list[Path]:
    """Return the files, with G2 before G11."""
    pattern = values.path(node, "instances")
    names = [str(pattern)] if os.path.isfile(folder / pattern) else glob.glob(str(pattern), root_dir=folder)
    names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    if not (paths := [folder / name for name in names if (folder / name).is_file()]):
        raise SpecError(node.line, f"instances: no file matches {folder / pattern}.")
    return paths
