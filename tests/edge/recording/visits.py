"""A made-up visit, written without an edge."""

import numpy as np

from edge.recording.writer import VisitRecorder

START_S = 100.0
STREAMS = {
    "force": {"channels": ["fx", "fy"], "units": ["N", "N"], "rate_hz": 40.0},
    "emg": {"channels": ["deltoid"], "units": ["mV"], "rate_hz": 80.0},
}
HEADER = {"t": START_S, "streams": STREAMS}


def made_up_rows(seconds, seed=0):
    random = np.random.default_rng(seed)
    rows = {}
    for name, stream in STREAMS.items():
        index = np.arange(round(seconds * stream["rate_hz"]))
        values = random.normal(size=(len(index), len(stream["channels"])))
        rows[name] = np.column_stack([index, START_S + index / stream["rate_hz"], values])
    return rows


def feed(recorder, rows, from_s, to_s):
    for block in range(round(from_s * 20), round(to_s * 20)):
        for name, stream in STREAMS.items():
            size = round(stream["rate_hz"] / 20)
            recorder.samples(name, rows[name][block * size : (block + 1) * size])


def record_visit(folder, seconds, visit="v1", seed=0):
    rows = made_up_rows(seconds, seed)
    recorder = VisitRecorder(folder)
    recorder.begin(visit, HEADER)
    feed(recorder, rows, 0, seconds)
    assert recorder.close()
    return folder / f"{visit}.mcap", rows
