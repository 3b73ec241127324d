"""The release of format 1, as a yardstick. It is taken from git, so this needs a clone with its history."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.support import KEPT, ROOT

COMMIT = "40ca373"
FIRST = KEPT / "first-release"


def unpack() -> None:
    if not FIRST.exists():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
        FIRST.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", FIRST], input=archive, check=True)


def python_in(tree: Path, *arguments: object) -> str:
    """What Python prints, with ssrepro imported from that tree."""
    command = [sys.executable, "-P", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout


def ssrepro_in(tree: Path, *arguments: object) -> str:
    return python_in(tree, "-m", "ssrepro", *arguments)
