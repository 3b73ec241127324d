"""Keep the folders and credentials among a user's options out of the tables, figures and baselines."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from ssrepro.model.cells import Entry
from ssrepro.model.groups import grouped

HIDDEN = "***"
SHORTEST_SECRET = 4  # In characters. A shorter value, as in `key: 0`, protects nothing.
# The folders of an absolute path, on any system. Their names may have spaces.
_FOLDERS = re.compile(r"""(?<![^\s"'=])(~\w*|[A-Za-z]:)?[/\\]+([^\s/\\"][^/\\"\n]*[/\\]+)+""")
_SECRET_NAME = re.compile(
    r"(?i)secret|passw|passphrase|credential|authori[sz]ation|cookie"
    r"|(key|token|pwd|auth|(?<![a-z])(pass|pw|pin))($|[\W\d_])"
)
# An address, a login, a connection string, a header, or a long run of letters and digits.
_SECRET_TEXT = re.compile(r"://|[@=]|:\s|(?i:bearer\s)|(?=[A-Za-z]*\d)[A-Za-z0-9]{20}")


def without_folders(value: Any) -> Any:
    """Shorten each absolute path in a text to its file's name. HTML and other values are left alone."""
    return _FOLDERS.sub(".../", value) if type(value) is str else value


def shown(name: str, value: Any) -> Any:
    """Return what may be shown of one value. `name` has the keys that lead to it."""
    if isinstance(value, bool) or value is None:
        return value
    if _SECRET_NAME.search(name) and len(str(value)) >= SHORTEST_SECRET:
        return HIDDEN
    value = without_folders(value)
    return HIDDEN if isinstance(value, str) and _SECRET_TEXT.search(value) else value


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, f"{name} {key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _leaves(inner, name)
    else:
        yield name, value


def public_entries(entries: Iterable[Entry]) -> dict[Entry, Entry]:
    """Map each entry that has a private option to the entry that is shown in its place.

    Only values that would look alike get a digest. So a baseline still matches after a key is renewed, or
    after the data has moved.
    """
    own = {entry: (entry.cell.method.options, entry.cell.problem.options) for entry in entries}
    options = {text: json.loads(text) for pair in own.values() for text in pair if text}
    leaves = {leaf for each in options.values() for leaf in _leaves(each)}
    alike = grouped(leaves, lambda leaf: (leaf[0], shown(*leaf)))

    def hide(value: Any, name: str = "") -> Any:
        if isinstance(value, dict):
            return {key: hide(inner, f"{name} {key}") for key, inner in value.items()}
        if isinstance(value, list):
            return [hide(inner, name) for inner in value]
        if (short := shown(name, value)) == value or len(alike[name, short]) == 1:
            return short
        return f"{short}#{hashlib.sha256(ascii(value).encode()).hexdigest()[:8]}"

    changed = {text: hidden for text, each in options.items() if (hidden := hide(each)) != each}
    public = {}
    for entry in (entry for entry, pair in own.items() if changed.keys() & pair):
        method, problem = entry.cell.method, entry.cell.problem
        if method.options in changed:
            method = replace(method, options=json.dumps(changed[method.options], sort_keys=True))
        if problem.options in changed:
            problem = problem.with_options(changed[problem.options])
        public[entry] = entry._replace(cell=replace(entry.cell, method=method, problem=problem))
    return public
