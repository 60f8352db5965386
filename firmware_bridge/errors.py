"""Errors whose message is written for the user. The command line prints them without a traceback."""

import importlib
from types import ModuleType


class RehabError(Exception):
    """Something failed for a reason that the message names."""

    exit_status = 1


class InputError(RehabError, ValueError):
    """A file, setting or argument cannot be used."""

    exit_status = 2


class LinkError(RehabError):
    """A device or another process does not answer, or answers wrongly."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say in one line what to install."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(f"{error.name} is not installed. Install it with: pip install '.[{extra}]'") from error
