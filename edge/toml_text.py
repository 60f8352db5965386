"""Settings as TOML that people can edit. The standard library only reads it."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        items = [_value(item) for item in value]
        is_table = any(" " in item for item in items)
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]" if is_table else f"[{', '.join(items)}]"
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", r"\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _lines(settings: BaseModel, prefix: str) -> Iterator[str]:
    for key, field in type(settings).model_fields.items():
        if (value := getattr(settings, key)) is not None and not isinstance(value, BaseModel):
            yield f"{key} = {_value(value)}" + (f"  # {field.description}" if field.description else "")
    for key, value in settings:
        if isinstance(value, BaseModel):
            yield f"\n[{prefix}{key}]"
            yield from _lines(value, f"{prefix}{key}.")


def toml_text(settings: BaseModel) -> str:
    """Every key that has a value, with its description as a comment."""
    return "\n".join(_lines(settings, "")) + "\n"
