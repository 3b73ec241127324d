"""Keep a user's folders, credentials and comments out of a report, which is made to be sent to others."""

import io
import shlex
from collections.abc import Iterator
from pathlib import PureWindowsPath

from ruamel.yaml import YAML, events

from ssrepro.model.private import shown, without_folders
from ssrepro.model.text import fold
from ssrepro.spec.document import Node, parse


def shareable_command(command: str) -> str:
    """Name the experiment file without its folder. A Windows path takes both kinds of slash."""
    return shlex.join(PureWindowsPath(word).name for word in shlex.split(command))


def without_comments(experiment: str) -> str:
    """Write the YAML again from its parser's events, which keep the order, anchors and brackets."""
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    found = list(yaml.parse(experiment))
    hidden = dict(_hidden_options(parse(experiment)))
    for event in found:
        event.comment = None
        if isinstance(event, events.ScalarEvent):
            event.value = hidden.get(event.value.strip(), without_folders(event.value))
            event.implicit = (event.implicit[0], True)  # The new text may need quotes.
    yaml.emit(found, out)
    return out.getvalue()


def _hidden_options(node: Node, name: str = "") -> Iterator[tuple[str, str]]:
    """Yield each private text under a key `options`, with what is shown in its place."""
    if isinstance(node.value, dict):
        for key, child in node.value.items():
            yield from _hidden_options(child, f"{name} {key}" if name or fold(key) == "options" else "")
    elif isinstance(node.value, list):
        for child in node.value:
            yield from _hidden_options(child, name)
    elif name and (short := shown(name, node.value)) != node.value:
        yield node.value, short
