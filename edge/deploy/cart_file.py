"""Writes the parts of cart.toml."""

import json
from typing import Any

from firmware_bridge.device import Device


def toml_value(value: Any) -> str:
    """A string, a number or a list of them. JSON spells these as TOML does, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def stream_table(name: str, device: Device, remarks: dict[str, str] | None = None) -> str:
    lines = [f"[streams.{name if name.isascii() and name.isidentifier() else toml_value(name)}]"]
    for key, value in device.model_dump(exclude_unset=True, exclude_none=True).items():
        remark = (remarks or {}).get(key)
        lines.append(f"{key} = {toml_value(value)}" + (f"  # {remark}" if remark else ""))
    return "\n".join(lines) + "\n"
