"""Reads what the emulators are to play: a visit's recording, or a plain CSV of force and sEMG."""

import codecs
import csv
import gzip
import io
import math
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from firmware_bridge.compiled import Floats
from firmware_bridge.device import WRENCH_CHANNELS
from firmware_bridge.errors import InputError

_MAX_BYTES = 200_000_000
_LAYOUT = "Its first line must name the columns: time_s, then force_N or fx_N ... mz_Nm, and emg_MUSCLE_mV (or uV, V)."
_WRENCH_COLUMNS = {"force_n": 2, "fx_n": 0, "fy_n": 1, "fz_n": 2, "mx_nm": 3, "my_nm": 4, "mz_nm": 5}
_EMG_COLUMN = re.compile(r"emg(?:_(.+))?_(v|mv|[uµμ]v)")


@dataclass(frozen=True)
class Track:
    values: Floats
    index: Floats
    rate_hz: float
    channels: tuple[str, ...]
    units: tuple[str, ...] = ()
    start_s: float = 0.0


def read_tracks(path: Path) -> dict[str, Track]:
    """By the name of the stream that each belongs to."""
    if path.suffix.lower() == ".mcap":
        return _read_visit(path)
    names, table = _read_table(path)
    index, rate_hz = _number_samples(path, table[:, names.index("time_s")])
    tracks = {}
    # A file with components may also hold their length as force_N, which is then no axis.
    axes = [name for name in _WRENCH_COLUMNS if name in names]
    if axes := [name for name in axes if name != "force_n"] or axes:
        wrench = np.zeros((len(table), len(WRENCH_CHANNELS)))
        wrench[:, [_WRENCH_COLUMNS[name] for name in axes]] = table[:, [names.index(name) for name in axes]]
        tracks["force"] = Track(wrench, index, rate_hz, WRENCH_CHANNELS)
    if muscles := {at: match for at, name in enumerate(names) if (match := _EMG_COLUMN.fullmatch(name))}:
        channels = tuple(match[1] or "emg" for match in muscles.values())
        units = tuple({"v": "V", "mv": "mV"}.get(match[2], "µV") for match in muscles.values())
        tracks["emg"] = Track(table[:, list(muscles)], index, rate_hz, channels, units)
    if not tracks:
        raise InputError(f"{path} has neither force nor sEMG. {_LAYOUT}")
    return tracks


def _read_visit(path: Path) -> dict[str, Track]:
    from edge.recording import Recording

    recording = Recording(path)
    found = {name: rows for name, rows in recording.load()[0].items() if len(rows)}
    if not found:
        raise InputError(f"{path} holds no samples.")
    first_s = min(rows[0, 1] for rows in found.values())
    tracks = {}
    for name, rows in found.items():
        stream = recording.streams[name]
        described = stream["rate_hz"], tuple(stream["channels"]), tuple(stream["units"])
        tracks[name] = Track(rows[:, 2:], rows[:, 0], *described, start_s=rows[0, 1] - first_s)
    return tracks


def _read_text(path: Path) -> str:
    with path.open("rb") as file:
        try:
            content = (gzip.open(file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(_MAX_BYTES + 1)  # noqa: SIM115
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path} is damaged: {error}.") from error
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path} is over {_MAX_BYTES // 10**6} MB, too large to play.")
    wide = content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return content.decode("utf-16" if wide else "utf-8-sig", "replace").rstrip("\x1a")


def _read_table(path: Path) -> tuple[list[str], Floats]:
    text = _read_text(path)
    delimiter = max(",;\t|", key=text[:2000].count) if ";" not in text[:2000] else ";"
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = ([cell.strip().lower() for cell in row] for row in reader if "".join(row).strip())
        names = next((row for row in rows if "time_s" in row), None)
        if names is None:
            raise InputError(f"{path} is not a file that the emulators play. {_LAYOUT}")
        used = [
            at for at, name in enumerate(names) if name in (*_WRENCH_COLUMNS, "time_s") or _EMG_COLUMN.fullmatch(name)
        ]
        table = []
        for row in rows:
            if any(row[len(names) :]):
                raise ValueError("it has more cells than there are columns")
            cells = (row[at] if at < len(row) else "" for at in used)
            table.append(
                [float(cell.replace(",", ".") if delimiter != "," else cell) if cell else math.nan for cell in cells]
            )
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from error
    return [names[at] for at in used], np.array(table).reshape(-1, len(used))


def _number_samples(path: Path, time_s: Floats) -> tuple[Floats, float]:
    steps_s = np.diff(time_s)
    if not len(steps_s) or not (steps_s > 0).all() or not np.isfinite(steps_s).all():
        raise InputError(f"{path} needs at least two rows, and a time_s that rises from each to the next.")
    usual = steps_s < 1.5 * np.median(steps_s)
    period_s = float(steps_s[usual].mean())
    steps = np.where(usual, 1, np.rint(steps_s / period_s))
    return np.cumsum([0, *steps]), round(1 / period_s, 2)
