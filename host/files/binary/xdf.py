"""XDF, as LabRecorder writes it: numeric streams become channels and text streams annotations."""

from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.errors import import_extra
from host.files.channels import Annotation, Channel, Contents, ReadOptions
from host.files.timing import fit_grid


def read(path: Path, options: ReadOptions, contents: Contents) -> None:
    # The library's own smoothing would spread a gap over the samples around it.
    streams, _ = import_extra("pyxdf", "host").load_xdf(str(path), dejitter_timestamps=False)
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    numeric = [stream for stream in streams if isinstance(stream["time_series"], np.ndarray)]
    if not numeric:
        return
    if any("footer" not in stream for stream in numeric):
        contents.note("The file was not closed by its recorder, and may be cut short.")
    origin_s = min(float(stream["time_stamps"][0]) for stream in numeric)
    block = contents.next_block(origin_s)
    axes = [_add_stream(stream, origin_s, block, options, contents) for stream in numeric]
    stamps_s, sample_times_s = max(axes, key=lambda axis: len(axis[0]))
    for stream in streams:
        if not isinstance(stream["time_series"], np.ndarray):
            # A marker stays beside its sample even where the device ran slower or faster than it claims.
            onsets_s = stream["time_stamps"] - origin_s
            onsets_s = onsets_s + np.interp(onsets_s, stamps_s, sample_times_s - stamps_s)
            for onset_s, texts in zip(onsets_s.tolist(), stream["time_series"], strict=True):
                contents.annotations.append(Annotation(onset_s, 0.0, " ".join(texts)))


def _add_stream(
    stream: dict[str, Any], origin_s: float, block: int, options: ReadOptions, contents: Contents
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the stream's stamps, and the times that its samples have on their grid."""
    info, stamps_s = stream["info"], np.maximum.accumulate(stream["time_stamps"] - origin_s)
    name, nominal_hz = _child(info, "name") or "stream", float(_child(info, "nominal_srate") or 0)
    grid = fit_grid(stamps_s, 1 / nominal_hz if nominal_hz else None)
    rate_hz = contents.rate_hz(nominal_hz, options) or (1 / grid.period if grid else None)
    if grid and rate_hz and abs(grid.period * rate_hz - 1) > 0.02:
        contents.note(
            f"The stamps of '{name}' show {1 / grid.period:.5g} Hz. Its stated {rate_hz:g} Hz was used; "
            "--rate overrides it."
        )
    index = grid.index if grid else None
    described = (_child(_child(info, "desc"), "channels") or {}).get("channel", [])
    for position, values in enumerate(stream["time_series"].T):
        about = described[position] if position < len(described) else None
        label, sensor = _child(about, "label"), _child(about, "type") or _child(info, "type") or ""
        label = label or f"{name}[{position}]"
        contents.add(Channel(label, _child(about, "unit"), rate_hz, values, index, float(stamps_s[0]), block, sensor))
    numbers = np.arange(len(stamps_s)) if index is None else index
    return stamps_s, stamps_s[0] + numbers / rate_hz if rate_hz else stamps_s


def _child(element: Any, name: str) -> Any:
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None
