"""Public recordings, against figures that were computed without this code."""

import json

import numpy as np
import pytest

from host.files import read_file

CHECKED = {
    "delsys_emgworks.csv": ("Mini sensor 10: EMG 10", "V", 1259.259),
    "noraxon_mr4_excerpt.csv": ("BICEPS BR. LT", "uV", 2000.4),
    "vicon_nexus.csv": ("EMG1", "V", 2000),
    "vicon_jump.c3d": ("EMG1.v", "V", 2000),
    "kistler_bioware.txt": ("Fz", "N", 1000),
    "openbci_legacy.txt": ("column 2", "uV", 250),
    "openbci_v6.txt": ("EXG Channel 0", "uV", 250),
    "opensignals_emg.txt": ("CH1", "ADC counts", 1000),
    "opensignals_biceps.h5": ("channel_3", "ADC counts", 1000),
    "biopac_acqknowledge.txt": ("Corr Raw", "mV", 1000),
    "biopac.acq": ("EMG (30 - 500 Hz)", "mV", 1000),
    "labchart.txt": ("EMG", "mV", 100),
    "labview_decimal_comma.lvm": ("Excitation (Trigger)", "Newtons", 25600),
    "opensignals.edf": ("EDA", "uS", 100),
    "biosemi.bdf": ("Fp1", "uV", 2048),
    "clock_resets.xdf": ("BioSemi[0]", None, 100),
    "plotjuggler_grip.csv": ("/shimmer0/emg_stream/emg_ch1", None, 992.97),
}


@pytest.mark.parametrize("name", CHECKED)
def test_inspect_gives_the_expected_figures(name, data, run):
    everything = json.loads((data / "signals/exports/expected.json").read_text())["files"]
    assert everything.keys() <= CHECKED.keys()
    expected, (label, unit, rate_hz) = everything[name], CHECKED[name]
    channels = {
        each["name"]: each for each in run("inspect", data / "signals/exports" / name, "--json").json["channels"]
    }
    assert (channels[label]["unit"], channels[label]["samples"]) == (unit, expected["check"]["samples"])
    assert channels[label]["rate_hz"] == pytest.approx(rate_hz, rel=1e-6)
    for figure in ("mean", "rms"):
        assert channels[label][figure] == pytest.approx(expected["check"][figure], rel=1e-5)
    assert set(expected["channels"]) - {"EDF Annotations"} <= channels.keys()
    if "samples" in expected:
        assert [channels[each]["samples"] for each in expected["channels"]] == expected["samples"]
        assert [channels[each]["rate_hz"] for each in expected["channels"]] == pytest.approx(expected["rate_Hz"], 1e-5)


def test_a_later_block_is_listed_as_channels_of_its_own(data):
    file = read_file(data / "signals/exports/labchart.txt")
    assert [len(file.channel(name).values) for name in ("EMG", "EMG (block 2)")] == [6000, 500]
    assert {mark.block for mark in file.annotations} == {1, 2}


def test_two_exports_of_one_trial_agree(data):
    nexus = read_file(data / "signals/exports/vicon_nexus.csv").channel("EMG1")
    converted = read_file(data / "signals/force_emg/lift_deltoid.csv.gz").channel("emg_deltoid")
    assert np.allclose(nexus.values * nexus.factor_to("mV"), converted.values[:6000], rtol=5e-3, atol=1e-6)


@pytest.mark.parametrize("name", [f"grip_s{person}" for person in range(1, 9)] + ["lift"])
def test_evaluate_agrees_with_a_separate_implementation(name, data, run):
    folder = data / "signals/force_emg"
    windows = [each for each in json.loads((folder / "decisions.json").read_text()) if each["file"].startswith(name)]
    assert windows
    for window in windows:
        options = {
            "--force": "force_channel",
            "--emg": "emg_channel",
            "--mvc": "mvc",
            "--reference-force": "reference_force",
        }
        arguments = [word for option, key in options.items() for word in (option, window[key])]
        done = run(
            "evaluate", folder / window["file"], *arguments, "--round", "{}:{}".format(*window["round"]), "--json"
        )
        if window["void"]:
            assert (done.status, done.json["protocol"]) == (3, None)
            assert "lost" in done.json["warnings"][0]
            continue
        assert done.status == 0
        margins = []
        for signal in ("force", "participation"):
            assert done.json[signal]["percent"] == pytest.approx(window[signal]["percent"], abs=3)
            margins.append(np.diff(sorted(window[signal]["percent"].values()))[-1])
        assert done.json["protocol"] == window["protocol"] or min(margins) < 8
