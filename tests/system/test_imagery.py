"""A real EDF file through the Cyton's emulator and driver, a real edge and its worker, in real time."""

import os
from dataclasses import asdict

import edfio
import numpy as np
import pytest
from scipy import signal

from edge.imagery.trials import cut_trial
from firmware_bridge.device import Device
from firmware_bridge.emulators import Recording, emulate, serve
from host.learning import ImageryDecoder
from tests.edge_process import running_edge
from tests.needs import wait_until

CHANNELS = ("Fc3.", "Fc4.", "C3..", "Cz..", "C4..", "Cp3.", "Cp4.")


@pytest.mark.skipif(os.name != "posix", reason="emulators need POSIX")
def test_the_live_decision_is_the_offline_one(data, tmp_path):
    file = edfio.read_edf(data / "motor_imagery" / "S007R04.edf")
    raw = signal.resample_poly(np.column_stack([file.get_signal(name).data for name in CHANNELS]), 25, 16)
    cues = [(round(note.onset * 250), note.text) for note in file.annotations if note.text != "T0"]
    windows = [cut_trial(np.arange(len(raw)), raw, 250, sample).window for sample, _ in cues]
    model = ImageryDecoder(250, "spatial", CHANNELS).fit(windows, [text for _, text in cues])._model

    device = Device(device="cyton", link=str(tmp_path / "cyton"), rate_hz=250, channels=CHANNELS)
    emulator = emulate(device, Recording(raw, loop=True))
    config = {"version": 1, "streams": {"eeg": device.model_dump(exclude_defaults=True)}, "imagery": {"patience_s": 60}}
    with serve(emulator), running_edge(config, tmp_path, ("samples.eeg", "imagery.trial")) as edge:
        blocks, trials = [np.empty((0, 9))], []

        def heard():
            for message in edge.receive(0.1):
                trials.append(message.body) if message.topic == "imagery.trial" else blocks.append(message.rows)
            return np.concatenate(blocks)

        edge.call("imagery_model", model=model.to_document())
        wait_until(lambda: len(heard()) > 500, "two seconds of EEG")
        cue = edge.call("imagery_cue", side="left", min_confidence=0.5)
        wait_until(lambda: heard()[-1, 0] > cue["sample"] + 1000 and trials, "the decision")
        rows = heard()

    start = np.abs(np.lib.stride_tricks.sliding_window_view(raw, 9, axis=0) - rows[:9, 2:].T).sum(axis=(1, 2)).argmin()
    from_file = cut_trial(np.arange(len(raw)) - start + rows[0, 0], raw, 250, cue["sample"])
    offline = asdict(model.decide(from_file, 0.5))
    # The Cyton rounds to 0.02 µV.
    assert offline["side"] and {key: trials[0][key] for key in offline} == pytest.approx(offline, abs=0.01)
