"""The user's files that some runs depend on, named so that they are found again if the project moves.

A file's key is `role:path`. The path starts at the folder of that role's code, and is empty for the file
that the experiment names. With no role, the path starts at an entry of `sys.path`, or is absolute.
A path such as `data/*.csv` stands for the names that match it.
"""

import functools
import hashlib
import os
import re
import sys
import sysconfig
from pathlib import Path

from ssrepro.model.bundled import PACKAGE
from ssrepro.problems.code import Code

Sources = dict[str, str]  # The digest of each file, by its key.


_INSTALLED = ("bin", "lib", "share", "DLLs")
_NOT_THE_USERS = [
    Path(os.path.realpath(each))
    for each in (
        str(PACKAGE),
        *(f"{top}/{name}" for top in (sys.prefix, sys.base_prefix, "/usr") for name in _INSTALLED),
        sysconfig.get_path("stdlib"),
        *map(os.path.expanduser, ("/proc", "/sys", "/etc", "~/.cache", "~/.matplotlib")),
    )
]
_INSTALLED_OR_CACHED = re.compile(r"(site|dist)-packages|.*\.((dist|egg)-info|nbi|nbc)|__pycache__")


@functools.lru_cache(maxsize=4096)
def is_users_file(name: str | Path) -> bool:
    """Whether it lies outside the system, caches, Python and its packages. An editable package does."""
    path = Path(os.path.realpath(name))
    is_installed = any(map(_INSTALLED_OR_CACHED.fullmatch, [*path.parts, *Path(name).parts]))
    return not is_installed and not any(map(path.is_relative_to, _NOT_THE_USERS))


def is_module(path: Path) -> bool:
    return path.suffix in (".py", ".so", ".pyd")


def source_digest(source: bytes) -> str:
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()[:16]


def declared_sources(roles: dict[str, Code]) -> Sources:
    """The files that were read with the experiment. The digests of its cells cover these."""
    return {
        f"{role}:{name if index else ''}": source_digest(source)
        for role, code in roles.items()
        for index, (name, source) in enumerate(code.files)
    }


def key_of(path: Path, folders: list[tuple[str, Path]], search_path: list[str]) -> str:
    """`folders` has each role with its folder."""
    entries = sorted(map(os.path.abspath, search_path), key=len, reverse=True) if is_module(path) else []
    for role, root in [*folders, *(("", Path(entry)) for entry in entries)]:
        if path.is_relative_to(root):
            return f"{role}:{path.relative_to(root).as_posix()}"
    for role, root in folders:
        if path.parts[:2] == root.parts[:2]:  # Otherwise it will hardly move with the project.
            return f"{role}:{Path(os.path.relpath(path, root)).as_posix()}"
    return f":{path.as_posix()}"


class PresentSources:
    """Compares recorded sources with the files here. It reads each once, so a command sees one version."""

    def __init__(self) -> None:
        self._digest = functools.cache(file_digest)

    def compare(self, sources: Sources, roles: dict[str, Code]) -> tuple[list[str], Sources]:
        """The names of the files that have changed, and the digests, by name, of those that are lost.

        A lost file is one outside the code's folders that is not here. It may be on another machine.
        """
        declared = declared_sources(roles)
        changed, lost = [], {}
        for key, digest in sources.items():
            role, _, name = key.partition(":")
            if role and role not in roles:
                continue
            roots = [roles[role].folder] if role else sys.path
            on_disk = (self._digest(Path(os.path.normpath(Path(root, name)))) for root in roots)
            now = declared.get(key) or next(filter(None, on_disk), None)
            if now is None and (not role or name.startswith("../")):
                lost[name] = digest
            elif now != digest:
                changed.append(name or roles[role].files[0][0])
        return list(dict.fromkeys(changed)), lost


def file_digest(path: Path) -> str | None:
    """The digest is None if the file cannot be read. That of a module does not depend on its line ends."""
    try:
        if path.stem == "*" and path.parent.is_dir():
            return source_digest(repr(sorted(each.name for each in path.parent.glob(path.name))).encode())
        if is_module(path):
            return source_digest(path.read_bytes())
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None
