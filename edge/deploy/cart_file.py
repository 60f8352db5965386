"""Writes the parts of cart.toml."""

from edge.toml_text import toml_key, toml_value
from firmware_bridge.device import Device


def stream_table(name: str, device: Device, remarks: dict[str, str] | None = None) -> str:
    lines = [f"[streams.{toml_key(name)}]"]
    for key, value in device.model_dump(exclude_unset=True, exclude_none=True).items():
        remark = (remarks or {}).get(key)
        lines.append(f"{key} = {toml_value(value)}" + (f"  # {remark}" if remark else ""))
    return "\n".join(lines) + "\n"
