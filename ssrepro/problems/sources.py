"""The user's files that some runs depend on, named so that they are found again if the project moves.

A file's key is `role:path`. The path starts at the folder of that role's code, and is empty for the file
that the experiment names. With no role, the path starts at an entry of `sys.path`, or is absolute.
"""

import contextlib
import functools
import hashlib
import os
import sys
import sysconfig
from pathlib import Path

from ssrepro.model.bundled import PACKAGE
from ssrepro.problems.code import Code

Sources = dict[str, str]  # The digest of each file, by its key.


@functools.cache
def is_users_file(name: str) -> bool:
    """Whether it lies outside Python, ssrepro and the installed packages. An editable package does."""
    path = Path(os.path.realpath(name))
    others = sysconfig.get_path("stdlib"), os.path.join(sys.base_prefix, "DLLs"), PACKAGE
    is_installed = {"site-packages", "dist-packages"} & {*path.parts, *Path(name).parts}
    return not is_installed and not any(path.is_relative_to(os.path.realpath(each)) for each in others)


def source_digest(source: bytes) -> str:
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()[:16]


def declared_sources(roles: dict[str, Code]) -> Sources:
    """The files that were read with the experiment. The digests of its cells cover these."""
    return {
        f"{role}:{name if index else ''}": source_digest(source)
        for role, code in roles.items()
        for index, (name, source) in enumerate(code.files)
    }


def key_of(path: Path, folders: dict[str, Path], search_path: list[str]) -> str:
    """`folders` has the folder of each role."""
    deepest_first = sorted(map(os.path.abspath, search_path), key=len, reverse=True)
    for role, root in [*folders.items(), *(("", Path(entry)) for entry in deepest_first)]:
        if path.is_relative_to(root):
            return f"{role}:{path.relative_to(root).as_posix()}"
    for role, root in folders.items():
        with contextlib.suppress(ValueError):  # It is on another drive.
            return f"{role}:{Path(os.path.relpath(path, root)).as_posix()}"
    return f":{path.as_posix()}"


def file_name(key: str, roles: dict[str, Code]) -> str:
    role, _, name = key.partition(":")
    return name or roles[role].files[0][0]


class PresentSources:
    """Compares recorded sources with the files here. It reads each once, so a command sees one version."""

    def __init__(self) -> None:
        self._digest = functools.cache(_digest_on_disk)

    def compare(self, sources: Sources, roles: dict[str, Code]) -> tuple[list[str], list[str]]:
        """The names of the files that have changed, and of those outside the code's folders that are gone.

        The latter may have been temporary, or on another machine.
        """
        declared = declared_sources(roles)
        changed, lost = [], []
        for key, digest in sources.items():
            role, _, name = key.partition(":")
            if role and role not in roles:
                continue
            roots = [roles[role].folder] if role else sys.path
            on_disk = (self._digest(os.path.join(root, name)) for root in roots)
            now = declared.get(key) or next(filter(None, on_disk), None)
            if now is None and (not role or name.startswith("../")):
                lost.append(name)
            elif now != digest:
                changed.append(file_name(key, roles))
        return list(dict.fromkeys(changed)), lost


def _digest_on_disk(path: str) -> str | None:
    try:
        return source_digest(Path(path).read_bytes())
    except OSError:
        return None
