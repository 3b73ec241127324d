"""Keep a user's folders and comments out of a report, which is made to be sent to others."""

import io
import re
import shlex
from pathlib import PureWindowsPath
from typing import Any

from ruamel.yaml import YAML, events

# The folders of an absolute path, on any system. Their names may have spaces.
_FOLDERS = re.compile(r"""(?<![^\s"'=])(~\w*|[A-Za-z]:)?[/\\]+([^\s/\\"][^/\\"\n]*[/\\]+)+""")


def without_folders(value: Any) -> Any:
    """Shorten each absolute path in a text to its file's name. HTML and other values are left alone."""
    return _FOLDERS.sub(".../", value) if type(value) is str else value


def shareable_command(command: str) -> str:
    """Name the experiment file without its folder. A Windows path takes both kinds of slash."""
    return shlex.join(PureWindowsPath(word).name for word in shlex.split(command))


def without_comments(experiment: str) -> str:
    """Write the YAML again from its parser's events, which keep the order, anchors and brackets."""
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    found = list(yaml.parse(experiment))
    for event in found:
        event.comment = None
        if isinstance(event, events.ScalarEvent):
            event.value = without_folders(event.value)
    yaml.emit(found, out)
    return out.getvalue()
