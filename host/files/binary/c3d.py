"""The analog channels and events of a C3D file."""

from pathlib import Path

import numpy as np

from firmware_bridge.errors import import_extra
from host.files.channels import Annotation, Channel, Contents, ReadOptions


def read(path: Path, options: ReadOptions, contents: Contents) -> None:
    recording = import_extra("ezc3d", "host").c3d(str(path))
    parameters = recording["parameters"]
    analog, points = parameters["ANALOG"], recording["header"]["points"]
    rate_hz = contents.rate_hz(float(recording["header"]["analogs"]["frame_rate"]), options)
    units, block = analog["UNITS"]["value"], contents.next_block()
    descriptions = analog.get("DESCRIPTIONS", {}).get("value", [])
    for position, (name, values) in enumerate(
        zip(analog["LABELS"]["value"], recording["data"]["analogs"][0], strict=False)
    ):
        unit, sensor = ("".join(texts[position : position + 1]) for texts in (units, descriptions))
        contents.add(Channel(name, unit, rate_hz, np.array(values), None, 0.0, block, sensor))
    events = parameters.get("EVENT", {})
    if "TIMES" in events and "LABELS" in events:
        first_s = points["first_frame"] / points["frame_rate"] if points["frame_rate"] else 0.0
        minutes, seconds = np.reshape(events["TIMES"]["value"], (2, -1))
        for onset_s, text in zip(minutes * 60 + seconds - first_s, events["LABELS"]["value"], strict=False):
            contents.annotations.append(Annotation(float(onset_s), 0.0, text))
