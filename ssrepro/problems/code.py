"""Find a user's objective, and the files that it imports, without running any of it."""

import ast
import contextlib
import hashlib
import importlib.machinery
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ssrepro.model.errors import InputError
from ssrepro.model.files import typed_path


@dataclass(frozen=True)
class Code:
    module: str  # A dotted name, or the name of a file in `folder`.
    function: str
    folder: str  # Empty for an installed module, which must be installed on every worker.
    files: tuple[tuple[str, bytes], ...]  # The module, and those that it imports from `folder`.
    # The problem's options, as JSON. They are not compared, so a sweep loads its module only once.
    options: str = field(default="", compare=False)

    @property
    def is_file(self) -> bool:
        return self.module.lower().endswith(".py")

    @property
    def digest(self) -> str:
        contents = [source.replace(b"\r\n", b"\n") for _, source in self.files]
        return hashlib.sha256(repr([self.function, contents]).encode()).hexdigest()[:16]


def find_code(objective: str, folder: Path) -> Code:
    module, _, function = (part.strip() for part in objective.rpartition(":"))
    if not module or not all(part.isidentifier() for part in function.split(".")):
        raise InputError(f"{objective[:80]!r} should be file.py:function or package.module:function.")
    try:
        if module.lower().endswith(".py"):
            path = (folder / typed_path(module.replace("\\", "/"))).resolve()
            return Code(path.name, function, str(path.parent), _with_imports(path, path.parent))
        if not all(part.isidentifier() for part in module.split(".")):
            raise InputError(f"{module[:80]!r} is neither a .py file nor a module's name.")
        folder = folder.resolve()
        if local := list(_local_files(module, folder)):
            return Code(module, function, str(folder), _with_imports(local[-1], folder, *local))
        return Code(module, function, "", ((module, installed_source(module)),))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {module[:80]!r} from {folder}: {reason}.") from None


def local_imports(code: Code, folder: Path) -> set[str]:
    """The top-level modules in the code's folder that the code imports."""
    names = {Path(file).parts[0].removesuffix(".py") for file, _ in code.files}
    for _, source in code.files:
        names |= {name for name in _imported_by_call(source) if any(_local_files(name, folder))}
    return names


def _nodes(source: bytes) -> Iterator[ast.AST]:
    with contextlib.suppress(SyntaxError):  # Loading the file will report it.
        yield from ast.walk(ast.parse(source))


def _imported_by_call(source: bytes) -> Iterator[str]:
    for node in _nodes(source):
        match node:
            case ast.Call(function, [ast.Constant(str(name)), *_]):
                if ast.unparse(function).endswith(("import_module", "__import__")):
                    yield name.partition(".")[0]


def _local_files(module: str, folder: Path) -> Iterator[Path]:
    """The files in `folder` that importing this module would run."""
    for part in filter(None, module.split(".")):
        folder /= part
        yield from (path for path in (folder / "__init__.py", folder.with_suffix(".py")) if path.is_file())


def _with_imports(main: Path, folder: Path, *parents: Path) -> tuple[tuple[str, bytes], ...]:
    sources: dict[Path, bytes] = {}
    waiting = [main, *parents]
    while waiting:
        path = waiting.pop(0)
        if path not in sources and path.is_relative_to(folder):
            sources[path] = path.read_bytes()
            waiting += _imported_files(sources[path], path, folder)
    return tuple((path.relative_to(folder).as_posix(), source) for path, source in sources.items())


def _imported_files(source: bytes, path: Path, folder: Path) -> Iterator[Path]:
    for node in _nodes(source):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _local_files(alias.name, folder)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(path.parents):
            base = path.parents[node.level - 1] if node.level else folder
            for alias in node.names:
                yield from _local_files(f"{node.module or ''}.{alias.name}", base)


def installed_source(module: str) -> bytes:
    """Look for the module as `import` would, but without running its parent packages."""
    search = None
    spec = None
    for part in module.split("."):
        specs = (finder.find_spec(part, search) for finder in _finders(search))
        if (spec := next(filter(None, specs), None)) is None:
            raise InputError(f"no module named {module}. For a file, write {module}.py.")
        search = list(spec.submodule_search_locations or [])
    return Path(spec.origin).read_bytes() if spec and spec.origin and spec.has_location else b""


def _finders(search: list[str] | None) -> list[Any]:
    return sys.meta_path if search is None else [importlib.machinery.PathFinder]
