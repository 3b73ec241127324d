"""Describe the machine and the packages with which this process computes runs."""

import contextlib
import datetime
import platform
import re
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from llvmlite import binding

from ssrepro.model.provenance import Provenance, format_versions

_distributions = cache(metadata.packages_distributions)
_version = cache(metadata.version)


def provenance(with_packages: bool) -> Provenance:
    """Finding the packages is slow, and our own code needs only those that every file records."""
    today = datetime.datetime.now(datetime.UTC).date().isoformat()
    modules = list(sys.modules) if with_packages else []
    names = {name for module in modules for name in _distributions().get(module, ()) if name}
    return Provenance(today, cpu(), format_versions({name: _version(name) for name in sorted(names)}))


@cache
def cpu() -> str:
    """Return the CPU's model and LLVM's name for its design, which tells apart two Macs that say "arm"."""
    models = []
    with contextlib.suppress(OSError):
        models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    model = models[0] if models else platform.processor() or platform.machine()
    return f"{model} ({binding.get_host_cpu_name()})"
