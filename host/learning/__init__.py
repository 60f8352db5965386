"""Training the models that the edge runs."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from host.learning.action_recognizer import ActionRecognizer
    from host.learning.imagery_decoder import ImageryDecoder

__all__ = ["ActionRecognizer", "ImageryDecoder"]
_MODULES = {"ActionRecognizer": "action_recognizer", "ImageryDecoder": "imagery_decoder"}


def __getattr__(name: str) -> Any:
    # On demand, so that neither model waits for the other's libraries.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
