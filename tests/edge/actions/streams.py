"""Real trials, alone or joined into one stream with rests between them."""

import numpy as np

from edge.actions.finder import ActionFinder, FinderSettings

REST_S = 5.0


def trials(data, name, part=None):
    file = dict(np.load(data / "actions" / f"{name}.npz"))
    keep = slice(None) if part is None else file["is_test"] == (part == "test")
    return {key: value[keep] if value.ndim else float(value) for key, value in file.items()}


def joined(file, order):
    """(samples, channels) of emg, acc and gyro, and the trials' spans in seconds.

    A rest is drawn from the file's quietest sEMG, and the posture jumps to the next trial's late in it.
    """
    random = np.random.default_rng(0)
    pieces = np.concatenate([file["emg"][:, :, at : at + 40] for at in range(0, 360, 40)]).astype(float)
    quiet = np.hstack(pieces[np.argsort(pieces.std(axis=2).mean(axis=1))[:20]]).T
    parts, spans, clock_s = {"emg": [], "acc": [], "gyro": []}, [], 0.0
    posture, still = file["acc"][order[0], :, 0], round(REST_S * file["fs_imu"])
    for trial in [*order, None]:
        parts["emg"].append(random.choice(quiet, round(REST_S * file["fs_emg"])))
        postures = [posture, posture if trial is None else file["acc"][trial, :, 0]]
        parts["acc"].append(np.repeat(postures, [still - still // 3, still // 3], axis=0))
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
