"""Files that are trees of named arrays (MAT, NumPy, HDF5): which arrays are signals, and what describes them."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from host.files.channels import Channel, Contents, ReadOptions
from host.files.labels import split_label
from host.files.table import Column, Table, add_table
from host.files.units import conversion_factor

Tree = dict[str, Any]

_RATE = r"fs|sr|s_?rate|s_?freq|fsamp(le)?|(sampl\w+?[ _]?)?(rate|freq\w*)([ _]?hz)?"
_TIME = r"t|times?"
_PERIOD = r"dt|isi|interval|sampl\w+?[ _]?(interval|period)"
_NAMES = r"(ch(an(nel)?)?[ _]?)?(labels?|names?|titles?)|channels|columns|description"
_UNITS = r"(ch(an(nel)?)?[ _]?)?units?"
_MIN_SAMPLES = 10
_MAX_CHANNELS = 1024


def add_tree(tree: Tree, options: ReadOptions, contents: Contents) -> None:
    """All signals form one block. Arrays of one length in one group share that group's time array."""
    if {"data", "datastart", "dataend", "titles", "samplerate"} <= tree.keys():
        _add_labchart(tree, options, contents)
        return
    tables: dict[tuple[str, int], list[Column]] = defaultdict(list)
    _collect(tree, "", None, tables, contents)
    block = contents.next_block()
    for columns in tables.values():
        part = Contents()
        add_table(part, Table(columns), options.rate_hz)
        for channel in part.channels:
            contents.add(channel)
        for note in part.notes:
            contents.note(note)
        contents.blocks = max(contents.blocks, block, part.blocks)
        contents.clock_s = part.clock_s if len(tables) == 1 else None


def _find(tree: Tree, pattern: str) -> Any:
    return next((value for key, value in tree.items() if re.fullmatch(pattern, key, re.IGNORECASE)), None)


def _texts(value: Any) -> list[str]:
    items = np.ravel(np.asarray([] if value is None or isinstance(value, dict) else value, dtype=object))
    return [
        (item.decode(errors="replace") if isinstance(item, bytes) else item).strip()
        for item in items
        if isinstance(item, str | bytes)
    ]


def _numbers(value: Any) -> np.ndarray:
    numeric = isinstance(value, int | float | np.number | np.ndarray) and np.asarray(value).dtype.kind in "iuf"
    return np.squeeze(value) if numeric else np.empty(0)


def _rates_hz(tree: Tree) -> np.ndarray:
    rates, periods = (_numbers(_find(tree, pattern)).ravel() for pattern in (_RATE, _PERIOD))
    if len(rates) or len(periods) != 1 or not periods[0] > 0:
        return rates
    return 1 / (periods * conversion_factor("".join(_texts(tree.get("isi_units"))) or "s", "s"))


def _collect(
    tree: Tree, path: str, rate_hz: float | None, tables: dict[tuple[str, int], list[Column]], contents: Contents
) -> None:
    rates_hz, names, units = _rates_hz(tree), _texts(_find(tree, _NAMES)), _texts(_find(tree, _UNITS))
    rate_hz = float(rates_hz[0]) if len(rates_hz) and np.ptp(rates_hz) == 0 else rate_hz
    sensor, times = "".join(_texts(tree.get("sensor"))), _numbers(_find(tree, _TIME))
    for key, value in tree.items():
        name = f"{path}/{key}".strip("/")
        if isinstance(value, dict):
            _collect(value, name, rate_hz, tables, contents)
            continue
        array = _numbers(value)
        if max(array.shape, default=0) < _MIN_SAMPLES or re.fullmatch(f"{_RATE}|{_NAMES}", key, re.IGNORECASE):
            continue
        if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > _MAX_CHANNELS):
            contents.note(f"'{name}' has the shape {array.shape}, which is not samples by channels, and was left out.")
            continue
        signals = np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)
        is_time = re.fullmatch(_TIME, key, re.IGNORECASE) is not None
        if is_time and len(signals) > 1:
            continue  # a time for each channel, which is taken with that channel
        own_rates_hz = _own_rates_hz(tree, key, rates_hz if len(rates_hz) == len(signals) else rate_hz, len(signals))
        for position, values in enumerate(signals):
            label = name if len(signals) == 1 else f"{name}[{position}]"
            described = not is_time and (len(signals) > 1 or key in ("data", "values"))
            if described and len(names) == len(signals):
                label = names[position]
            elif key == "values" and path:
                label = path
            label, unit, _ = split_label(label)
            if not is_time and len(units) in (1, len(signals)):
                unit = unit or units[position % len(units)]
            group = path.rpartition("/")[0] if key == "values" and "times" not in tree else path
            columns = tables[group, len(values)]
            if times.ndim == 2 and times.shape == array.shape:
                own_times = times[:, position] if len(times) == len(values) else times[position]
                columns.append(Column("time", values=own_times.astype(np.float64)))
            columns.append(Column(label, unit, own_rates_hz[position], sensor, values.astype(np.float64)))


def _own_rates_hz(tree: Tree, key: str, shared_hz: np.ndarray | float | None, count: int) -> list[float | None]:
    """A rate that is named after the array, such as fs_emg, wins over the group's."""
    word = re.escape(key.partition("_")[0])
    named = _numbers(_find(tree, f"({_RATE})[ _]?{word}|{word}[ _]?({_RATE})")).ravel()
    return np.broadcast_to(np.array(named if len(named) == 1 else shared_hz), count).tolist()


def _add_labchart(tree: Tree, options: ReadOptions, contents: Contents) -> None:
    """LabChart saves all channels and blocks end to end in one array, with tables of where each begins."""
    titles, units = _texts(tree["titles"]), _texts(tree.get("unittext"))
    starts, ends, rates_hz, unit_numbers = (
        np.reshape(tree.get(key, tree["datastart"] * 0), (len(titles), -1))
        for key in ("datastart", "dataend", "samplerate", "unittextmap")
    )
    for column in range(starts.shape[1]):
        block = contents.next_block()
        for row, title in enumerate(titles):
            if starts[row, column] > 0:
                values = np.ravel(tree["data"])[int(starts[row, column]) - 1 : int(ends[row, column])]
                unit = units[int(unit_numbers[row, column]) - 1] if unit_numbers[row, column] > 0 else None
                rate_hz = contents.rate_hz(rates_hz[row, column], options)
                contents.add(Channel(title, unit, rate_hz, values, block=block))
