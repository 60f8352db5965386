"""Finds the steps: every subclass of `Step` with a name, in the modules and packages of `host.therapy`."""

import functools
import importlib
import pkgutil

import host.therapy
from host.therapy.step import Step


@functools.cache
def find_steps() -> dict[str, type[Step]]:
    steps = {}
    for found in pkgutil.walk_packages(host.therapy.__path__, "host.therapy."):
        for value in vars(importlib.import_module(found.name)).values():
            if isinstance(value, type) and issubclass(value, Step) and value.name:
                steps[value.name] = value
    return steps
