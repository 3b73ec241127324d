"""Import a user's code. Only worker processes do this.

A worker may serve several objectives, from different folders or from different versions of one.
Each objective's modules and working directory are restored before it runs.
"""

import atexit
import contextlib
import functools
import importlib
import inspect
import json
import os
import shutil
import site
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from ssrepro.model.errors import InputError
from ssrepro.model.text import suggestion
from ssrepro.problems.code import Code, installed_source, local_imports
from ssrepro.problems.reads import Reads
from ssrepro.problems.sources import Sources, is_module, is_users_file, key_of, source_digest


class _Workspace:
    """The modules and the working directory of one set of user's functions.

    While the workspace is entered, the local modules that the code imports take precedence over installed
    ones. The whole folder is not put first on `sys.path`, because a stray `signal.py` there would break
    the libraries that are imported later.
    """

    def __init__(self, codes: tuple[Code, ...]) -> None:
        self.codes = codes
        self.home = self.directory = os.getcwd()
        self.folders = {code.folder: _folder_holding(code.folder, codes) for code in codes if code.folder}
        self.owners: dict[str, Code] = {}  # By the name of a top-level module.
        for code in codes:
            for name in self._local_names(code):
                if self.owners.setdefault(name, code).folder != code.folder:
                    other = self.owners[name].folder
                    raise InputError(f"both {other} and {code.folder} have a module {name}. Rename one.")
        self.modules: dict[str, ModuleType] = {}
        self.loaded: list[Any] = []
        self.declared = {
            self.folders[code.folder] / name: source_digest(source)
            for code in codes
            if code.folder
            for name, source in code.files
        }
        self.reads = Reads(self.declared, self._choose_numba_cache)
        self.version = source_digest(repr([[code.digest for code in codes], _lasting]).encode())
        self.outer_path = list(sys.path)
        self.path = [*sys.path, *map(str, self.folders.values())]
        self.outer_cache = os.environ.get("NUMBA_CACHE_DIR", "")
        self.numba_caches = self.outer_cache or _cache_folder([*self.folders.values()])

    def _local_names(self, code: Code) -> set[str]:
        names = local_imports(code, self.folders[code.folder]) if code.folder else set()
        if code.is_file and _is_library(Path(code.module).stem):
            names.discard(Path(code.module).stem)  # In `json.py`, `import json` means the library.
        return names

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in self.owners:
            return None
        return PathFinder.find_spec(name, [str(self.folders[self.owners[name].folder])])

    def enter(self) -> None:
        for name in sorted(self.owners.keys() & sys.modules.keys()):
            self._refuse_clash(name)
        os.chdir(self.directory)
        self.outer_modules = set(sys.modules)
        sys.modules.update(self.modules)
        sys.meta_path.insert(0, self)
        sys.path[:] = dict.fromkeys(self.path + sys.path)
        importlib.invalidate_caches()
        self._choose_numba_cache()

    def leave(self) -> None:
        with contextlib.suppress(OSError):  # The objective may have removed it.
            self.directory = os.getcwd()
        os.chdir(self.home)
        _set_numba_cache(self.outer_cache)
        packages = self.owners.keys() | self._reloadable_packages()
        own = [name for name in sys.modules if name.partition(".")[0] in packages]
        self.modules = {name: sys.modules.pop(name) for name in own}
        sys.meta_path.remove(self)
        self.path = list(sys.path)
        sys.path[:] = [entry for entry in sys.path if entry in self.outer_path or not is_users_file(entry)]

    def functions(self, roles: dict[str, Code]) -> dict[str, Any]:
        if not self.loaded:
            modules = {(code.folder, code.module): code for code in self.codes}
            found = {key: _module_of(code, self.folders.get(code.folder)) for key, code in modules.items()}
            self.loaded = [
                _named(role, code, found[code.folder, code.module]) for role, code in roles.items()
            ]
        pairs = zip(roles.items(), self.loaded, strict=True)
        return {role: _with_options(role, function, code) for (role, code), function in pairs}

    def sources(self, roles: dict[str, Code]) -> Sources:
        """The user's files that the functions have read so far, unless as they were with the experiment."""
        local = [(role, code.folder) for role, code in roles.items() if code.folder]
        folders = [(role, Path(each)) for role, folder in local for each in (folder, self.folders[folder])]
        return {
            key_of(path, folders, self.outer_path): digest
            for path, digest in (_lasting | self.reads.digests).items()
            if digest != self.declared.get(path)
        }

    def _choose_numba_cache(self, digest: str = "") -> None:
        """numba misses an edit to another file than the function's, so each version has its own cache."""
        self.version = source_digest((self.version + digest).encode()) if digest else self.version
        _set_numba_cache(os.path.join(self.numba_caches, f"ssrepro-{self.version}"))

    def _reloadable_packages(self) -> set[str]:
        """Those that can be loaded, and so observed, again. The others' files count for all later runs."""
        files: dict[str, list[Path]] = {}
        staying = set(self.outer_modules)
        read = self.reads.digests
        for name, module in list(sys.modules.items()):
            spec = vars(module).get("__spec__") if type(module) is ModuleType else None
            if spec and spec.origin and (path := Path(os.path.abspath(spec.origin))) in read:
                package = name.partition(".")[0]
                files.setdefault(package, []).append(path)
                if isinstance(spec.loader, ExtensionFileLoader) and package not in self.owners:
                    staying.add(package)
        kept = {path for package in files.keys() & staying for path in files[package]}
        if kept or any(not code.folder and code.module.partition(".")[0] not in files for code in self.codes):
            _lasting.update({path: read[path] for path in read if path in kept or not is_module(path)})
        return files.keys() - staying

    def _refuse_clash(self, name: str) -> None:
        """A module that this process already uses cannot be replaced, unless the two files are identical."""
        ours = self.find_spec(name, None)
        theirs = getattr(sys.modules[name], "__file__", None)
        if not (ours and ours.origin and theirs and _same_contents(ours.origin, theirs)):
            raise InputError(
                f"{name}, in {self.owners[name].folder}, has the name of a module that is already in use "
                f"({theirs or 'a part of Python'}). Rename yours."
            )
        del self.owners[name]


_workspaces: dict[tuple[Code, ...], _Workspace] = {}
_current: _Workspace | None = None
_lasting: dict[Path, str] = {}  # The files that code which cannot be unloaded may have read.
# Modules, the directory and the global generators belong to the process, so its threads take turns.
_turn = threading.RLock()


@contextlib.contextmanager
def loaded(roles: dict[str, Code]) -> Iterator[tuple[dict[str, Any], Sources]]:
    """Give the user's functions by role, and a mapping that gets the files they read, when the block ends.

    Their modules run once in each process.
    """
    global _current
    sources: Sources = {}
    if not roles:
        yield {}, sources
        return
    codes = tuple(roles.values())
    with _turn:
        if _current is None or _current.codes != codes:
            unload()
            if codes not in _workspaces:
                _workspaces[codes] = _Workspace(codes)
            _workspaces[codes].enter()
            _current = _workspaces[codes]
        with _current.reads.recording():
            yield _current.functions(roles), sources
        sources |= _current.sources(roles)


def load(roles: dict[str, Code]) -> dict[str, Any]:
    """Give the user's functions, for calls whose results are not stored."""
    with loaded(roles) as (functions, _):
        return functions


def forget() -> None:
    """A cluster's worker outlives a command, so the next command must load the code and its data again."""
    with _turn:
        unload()
        _workspaces.clear()


def _with_options(role: str, function: Any, code: Code) -> Any:
    """The objective gets all of a problem's options. Its other functions get those that they accept."""
    if not code.options or not callable(function):
        return function
    options = json.loads(code.options)
    if role != "objective":
        options = {key: value for key, value in options.items() if _accepts(function, key)}
    return functools.partial(function, **options) if options else function


def _accepts(function: Any, keyword: str) -> bool:
    try:
        inspect.signature(function).bind_partial(**{keyword: None})
    except (TypeError, ValueError):
        return False
    return True


def unload() -> None:
    """Put the process back as it was before any objective ran."""
    global _current
    if _current is not None:
        _current.leave()
        _current = None


def _module_of(code: Code, folder: Path | None) -> ModuleType:
    try:
        return _import_local(code, folder) if folder else _import_installed(code)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {code.module} raised {type(error).__name__}: {error}") from error


def _named(role: str, code: Code, module: ModuleType) -> Any:
    """Look the function up in its module. A start may also be a state, and constraints are objects."""
    found: Any = module
    for part in code.function.split("."):
        found = getattr(found, part, None)
    if found is None or not (callable(found) or role in ("start", "constraints")):
        names = [name for name, value in vars(module).items() if callable(value) and name[0] != "_"]
        hint = suggestion(code.function, names) if names else ""
        raise InputError(f"{code.module} has no function {code.function}. {hint}")
    return found


def _import_installed(code: Code) -> ModuleType:
    if installed_source(code.module) != code.files[0][1]:
        raise InputError(f"{code.module} here differs from the one that the experiment was read with.")
    return importlib.import_module(code.module)


def _import_local(code: Code, folder: Path) -> ModuleType:
    if not code.is_file:
        return importlib.import_module(code.module)
    path = folder / code.module
    if getattr(sys.modules.get(path.stem), "__file__", None) == str(path):
        return sys.modules[path.stem]  # Another of the user's modules has imported it.
    # Use the file's own name if it is free, because numba's cache and the user's imports refer to that.
    free = path.stem.isidentifier() and not _is_library(path.stem)
    name = path.stem if free else f"ssrepro_objective_{code.digest}"
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    exec(compile(code.files[0][1], str(path), "exec"), vars(module))
    return module


def _is_library(name: str) -> bool:
    if name in sys.stdlib_module_names or name in sys.modules:
        return True
    spec = PathFinder.find_spec(name, [*site.getsitepackages(), site.getusersitepackages()])
    return spec is not None and spec.origin is not None


def _same_contents(first: str, second: str) -> bool:
    return os.path.isfile(second) and Path(first).read_bytes() == Path(second).read_bytes()


def _folder_holding(original: str, codes: tuple[Code, ...]) -> Path:
    """The original folder if this machine has it unchanged, so that data files work. Otherwise a copy."""
    folder = Path(original)
    files = [file for code in codes if code.folder == original for file in code.files]
    if all((folder / name).is_file() and (folder / name).read_bytes() == text for name, text in files):
        return folder
    folder = _temporary_folder()
    for name, text in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    return folder


def _set_numba_cache(folder: str) -> None:
    """For the functions that are defined from now on. An empty name gives numba's default."""
    os.environ["NUMBA_CACHE_DIR"] = folder
    if config := sys.modules.get("numba.core.config"):
        vars(config)["CACHE_DIR"] = folder
        # On seeing a change in the environment, numba would reset the settings that the user has made.
        getattr(vars(config).get("_env_reloader"), "old_environ", {})["NUMBA_CACHE_DIR"] = folder


def _cache_folder(folders: list[Path]) -> Path:
    folder = folders[0] if folders else Path.cwd()
    return folder / "__pycache__" if os.access(folder, os.W_OK) else _temporary_folder()


def _temporary_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="ssrepro-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
