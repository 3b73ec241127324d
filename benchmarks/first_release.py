"""The release of format 1, as a yardstick. It is taken from git, so this needs a clone with its history."""

import contextlib
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.support import KEPT, ROOT

COMMIT = "40ca373"
FIRST = KEPT / "first-release"


def unpack() -> None:
    if not FIRST.exists():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
        FIRST.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", FIRST], input=archive, check=True)


def python_in(tree: Path, *arguments: object, **more: str) -> str:
    """What Python prints, with ssrepro imported from that tree."""
    command = [sys.executable, "-P", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(tree)} | more
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout


def ssrepro_in(tree: Path, *arguments: object) -> str:
    return python_in(tree, "-m", "ssrepro", *arguments)


@contextlib.contextmanager
def serving(script: str) -> Iterator[Callable[..., Any]]:
    """Gives the script's function `answer`, which runs in a process of the first release that stays warm."""
    unpack()
    loop = "import json, sys\nfor line in sys.stdin: print(json.dumps(answer(*json.loads(line))))"
    command = [sys.executable, "-P", "-u", "-c", script + loop]
    environment = os.environ | {"PYTHONPATH": str(FIRST)}
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def answer(*arguments: Any) -> Any:
            print(json.dumps(arguments), file=process.stdin, flush=True)
            return json.loads(next(process.stdout or iter(())))

        yield answer
