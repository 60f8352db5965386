"""Checks of what both machines keep on disk."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from edge.deploy.findings import Finding, judge
from edge.wire import keys
from firmware_bridge.errors import InputError

_LOW_DISK_GB, _FULL_DISK_GB = 2.0, 0.25


def check_disk(folder: Path, remedy: str) -> Finding:
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110 (never raises)
    if not os.access(existing, os.W_OK):
        return Finding("disk", "fail", f"{folder} cannot be written.", "Check its owner, and that the disk is sound.")
    free_gb = shutil.disk_usage(existing).free / 1e9
    text = f"{free_gb:.1f} GB are free for {folder}."
    return judge("disk", free_gb >= _LOW_DISK_GB, text, remedy, "fail" if free_gb < _FULL_DISK_GB else "warn")


def check_key_files(kind: type[keys.Entry]) -> Iterator[Finding]:
    path = keys.identity_path()
    if os.name == "posix" and path.exists() and path.stat().st_mode & 0o077:
        yield Finding("keys", "fail", f"Other users may read {path}.", f"chmod 600 {path}")
    for name, entry in keys.read_all(kind):
        if isinstance(entry, InputError):
            yield Finding("keys", "fail", str(entry), f"Pair '{name}' again, or delete the file.")
