"""Real trials, alone or joined into one stream with rests between them."""

import numpy as np

from edge.actions.finder import ActionFinder, FinderSettings

REST_S = 8.0


def trials(data, name, part=None):
    file = dict(np.load(data / "actions" / f"{name}.npz"))
    keep = slice(None) if part is None else file["is_test"] == (part == "test")
    return {key: value[keep] if value.ndim else float(value) for key, value in file.items()}


def joined(file, order):
    """(samples, channels) of emg, acc and gyro, and the trials' spans in seconds.

    A rest is made of the file's quietest real sEMG, while the arm drifts slowly to the next trial's first posture.
    """
    random = np.random.default_rng(0)
    pieces = np.concatenate([file["emg"][:, :, at : at + 40] for at in range(0, 360, 40)]).astype(float)
    quiet = pieces[np.argsort(pieces.std(axis=2).mean(axis=1))[:20]]
    parts, spans, clock_s = {"emg": [], "acc": [], "gyro": []}, [], 0.0
    posture, still = file["acc"][order[0], :, 0], round(REST_S * file["fs_imu"])
    for trial in [*order, None]:
        parts["emg"] += [piece.T for piece in random.choice(quiet, round(REST_S * file["fs_emg"] / 40))]
        parts["acc"].append(np.linspace(posture, posture if trial is None else file["acc"][trial, :, 0], still))
        parts["gyro"].append(np.zeros((still, 3)))
        if trial is not None:
            for name, part in parts.items():
                part.append(file[name][trial].T)
            posture = file["acc"][trial, :, -1]
            spans.append((clock_s + REST_S, clock_s := clock_s + REST_S + file["emg"].shape[2] / file["fs_emg"]))
    return {name: np.concatenate(part).astype(float) for name, part in parts.items()}, spans


def find(signals, rates_hz, block_s=1.0, **settings):
    finder, found = ActionFinder(rates_hz, FinderSettings(**settings)), []
    times_s = {name: np.arange(len(signals[name])) / rate_hz for name, rate_hz in rates_hz.items()}
    for from_s in np.arange(0, max(times[-1] for times in times_s.values()) + block_s, block_s):
        for name, times in times_s.items():
            first, last = times.searchsorted([from_s - 1e-7, from_s + block_s - 1e-7])
            finder.add(name, times[first:last], signals[name][first:last])
        found += finder.found()
    return found + finder.found(finished=True)
