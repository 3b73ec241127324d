"""The format's number, and what the files of a results folder are called."""

import hashlib
import re

FORMAT = 5
# Parquet readers skip names that start with "." or "_", and read all others.
MANIFEST = "_experiment.json"
TEMPORARY = ".ssrepro.tmp"
# An update works in one subfolder, and moves the rows that it replaces to another. See `update.py`.
STAGING = "_update"
INCOMING = f"{STAGING}/incoming"
OUTGOING = f"{STAGING}/outgoing"
JOURNAL = f"{STAGING}/_commit.json"
REPLACED = "_replaced"

# pandas takes its columns from the first file by name, so each format's names sort before all earlier ones.
_PREFIX = f"0-{100 - FORMAT}-runs"
_FORMAT_1 = r"[A-Za-z0-9_]*-[0-9a-f]{12}-\d{10}"
_LATER_FORMATS = r"0-(?:\d\d-)?runs"
RUNS = re.compile(rf"(?:{_FORMAT_1}|{_LATER_FORMATS})-(?P<checksum>[0-9a-f]{{12}})\.parquet")
DAMAGED = re.compile(rf"\.{RUNS.pattern}\.damaged")
# A merged file stays hidden until the files that it replaces are gone.
MERGED = re.compile(rf"\.{RUNS.pattern}\.merged")


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def name_for(data: bytes) -> str:
    return f"{_PREFIX}-{checksum(data)}.parquet"
