"""The folder that holds records, recordings and keys."""

import os
from pathlib import Path

from firmware_bridge.errors import InputError


def home_folder(*parts: str) -> Path:
    """A folder under `REHAB_HOME`, made on first use and readable by its owner only."""
    folder = Path(os.environ.get("REHAB_HOME") or "~/.rehab-cart").expanduser()
    try:
        for part in ("", *parts):
            folder /= part
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {folder}: {error.strerror}. Set REHAB_HOME to a writable folder.") from error
    return folder
