"""Observe which of the user's files their code loads, however it imports them."""

import contextlib
import os
import runpy
import sys
from collections.abc import Callable, Iterator
from importlib.machinery import ExtensionFileLoader, SourceFileLoader
from pathlib import Path
from typing import Any

from ssrepro.problems.sources import is_users_file


@contextlib.contextmanager
def watching(read: Callable[[Path], bytes]) -> Iterator[None]:
    """Call `read` for each of the user's modules as it loads. A Python module runs the source that it gives.

    An import hook would miss a module that is loaded by its path. Stored bytecode is not used, because it is
    dated to the second, and so could hide a quick edit.
    """
    get_code, exec_module, run_path = (
        SourceFileLoader.get_code,
        ExtensionFileLoader.exec_module,
        runpy.run_path,
    )

    def source_of(path: Any) -> bytes | None:
        path = os.path.abspath(path)
        return read(Path(path)) if is_users_file(path) and os.path.isfile(path) else None

    def from_source(loader: Any, name: str) -> Any:
        source = source_of(loader.path)
        return get_code(loader, name) if source is None else loader.source_to_code(source, loader.path)

    def from_extension(loader: Any, module: Any) -> None:
        source_of(loader.path)
        exec_module(loader, module)

    def from_script(path_name: Any, *arguments: Any, **keywords: Any) -> Any:
        source_of(path_name)
        return run_path(path_name, *arguments, **keywords)

    with contextlib.ExitStack() as stack:
        for owner, name, ours in (
            (SourceFileLoader, "get_code", from_source),
            (ExtensionFileLoader, "exec_module", from_extension),
            (runpy, "run_path", from_script),
        ):
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, ours)
        stack.callback(set_numba_cache, os.environ.get("NUMBA_CACHE_DIR", ""))
        yield


def set_numba_cache(folder: str) -> None:
    """For the functions that are defined from now on. An empty name gives numba's default."""
    os.environ["NUMBA_CACHE_DIR"] = folder
    if config := sys.modules.get("numba.core.config"):
        vars(config)["CACHE_DIR"] = folder
        # On seeing a change in the environment, numba would reset the settings that the user has made.
        getattr(vars(config).get("_env_reloader"), "old_environ", {})["NUMBA_CACHE_DIR"] = folder
