"""The format's number, and what the files of a results folder are called."""

import hashlib
import re

FORMAT = 2
# Parquet readers skip names that start with "." or "_", and read all others.
MANIFEST = "_experiment.json"
TEMPORARY = ".ssrepro.tmp"

_FORMAT_1 = r"[A-Za-z0-9_]*-[0-9a-f]{12}-\d{10}"
# pandas takes its columns from the first file by name. No name of format 1 sorts before this.
_FORMAT_2 = "0-runs"
RUNS = re.compile(rf"(?:{_FORMAT_1}|{_FORMAT_2})-(?P<checksum>[0-9a-f]{{12}})\.parquet")
SET_ASIDE = re.compile(rf"\.{RUNS.pattern}\.damaged")
# A merged file stays hidden until the files that it replaces are gone.
MERGED = re.compile(rf"\.{RUNS.pattern}\.merged")


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def name_for(data: bytes) -> str:
    return f"{_FORMAT_2}-{checksum(data)}.parquet"
