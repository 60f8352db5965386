import errno
import os
import stat
import subprocess
import sys
import threading

import numpy as np
import pytest

from edge.recording import Recording, disk, writer
from edge.recording.writer import VisitRecorder
from firmware_bridge.errors import InputError
from tests.edge.recording.visits import HEADER, feed, made_up_rows, record_visit
from tests.needs import ROOT, need, wait_until


@pytest.fixture
def full_disk(monkeypatch):
    """Takes a few bytes of a write and then refuses, as a real disk does, until `clear()`."""
    full, real_write, calls = threading.Event(), os.write, iter(range(10**9))

    def write(descriptor, data):
        if full.is_set() and threading.current_thread().name == "recording":
            if next(calls) % 2:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            data = data[:10]
        return real_write(descriptor, data)

    monkeypatch.setattr(os, "write", write)
    monkeypatch.setattr(disk, "RETRY_S", 0.01)
    monkeypatch.setattr(writer, "LOW_SPACE_BYTES", 0)
    full.set()
    return full


def alarm_of(recorder):
    return recorder.status()["alarm"] or ""


def test_a_killed_recorder_leaves_all_but_the_last_second(tmp_path):
    script = """
import sys, time, pathlib
from tests.edge.recording.visits import *
recorder = VisitRecorder(pathlib.Path(sys.argv[1]))
recorder.begin("v1", HEADER)
feed(recorder, made_up_rows(5.3), 0, 5.3)
while recorder.status()["waiting_bytes"]:
    time.sleep(0.01)
print(flush=True)
time.sleep(60)
"""
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=ROOT, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
    recording = Recording(tmp_path / "v1.mcap")
    emg = recording.load()[0]["emg"]
    assert len(emg) > 4.7 * 80
    assert np.array_equal(emg, made_up_rows(5.3)["emg"][: len(emg)])
    assert "cut off" in recording.losses[0]


def test_the_tail_is_stored_when_the_sensors_fall_silent_and_an_event_at_once(tmp_path):
    recorder = VisitRecorder(tmp_path)
    recorder.begin("v1", HEADER)

    def stored():
        wait_until(lambda: not recorder.status()["waiting_bytes"], "the disk")
        return [entry.topic for entry in Recording(tmp_path / "v1.mcap")]

    feed(recorder, made_up_rows(0.05), 0, 0.05)
    assert stored() == []
    recorder.tick(101.0)
    assert stored() == ["samples.force", "samples.emg"]
    recorder.message("event", {"kind": "force_limit", "force": np.float64(90)})
    assert stored()[-1] == "event"
    recorder.close()


def test_a_full_disk_raises_an_alarm_and_loses_nothing_if_space_returns(tmp_path, full_disk):
    rows, recorder = made_up_rows(3), VisitRecorder(tmp_path)
    recorder.begin("v1", HEADER)
    feed(recorder, rows, 0, 3)
    wait_until(lambda: "No space left" in alarm_of(recorder), "the alarm")
    full_disk.clear()
    wait_until(lambda: not alarm_of(recorder), "the alarm to clear")
    assert recorder.close()
    recording = Recording(tmp_path / "v1.mcap")
    assert np.array_equal(recording.load()[0]["force"], rows["force"])
    assert recording.losses == []


def test_memory_is_bounded_while_the_disk_stays_full_and_the_loss_is_recorded(tmp_path, full_disk):
    rows, recorder = made_up_rows(20), VisitRecorder(tmp_path, max_waiting_bytes=10_000)
    recorder.begin("v1", HEADER)
    feed(recorder, rows, 0, 19)
    assert recorder.status()["waiting_bytes"] < 15_000
    full_disk.clear()
    wait_until(lambda: not recorder.status()["waiting_bytes"], "the disk")
    feed(recorder, rows, 19, 20)
    assert "is lost" in alarm_of(recorder)
    assert recorder.close()
    recording = Recording(tmp_path / "v1.mcap")
    emg = recording.load()[0]["emg"]
    assert np.array_equal(emg[-80:], rows["emg"][-80:])
    assert len(emg) < len(rows["emg"])
    assert "did not keep up" in recording.losses[0]


def test_closing_gives_up_on_a_disk_that_stays_full(tmp_path, full_disk):
    recorder = VisitRecorder(tmp_path)
    recorder.begin("v1", HEADER)
    assert not recorder.close(timeout_s=0.05)


def test_a_hung_disk_raises_an_alarm_and_holds_up_no_call(tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: released.wait())
    monkeypatch.setattr(writer, "SLOW_DISK_S", 0.05)
    rows, recorder = made_up_rows(2), VisitRecorder(tmp_path)
    for visit in ("v1", "v2"):
        recorder.begin(visit, HEADER)
        feed(recorder, rows, 0, 2)
    wait_until(lambda: "The disk is slow" in alarm_of(recorder), "the alarm")
    released.set()
    assert recorder.close()
    assert all(np.array_equal(Recording(tmp_path / f"v{n}.mcap").load()[0]["emg"], rows["emg"]) for n in (1, 2))


def test_little_free_space_is_announced_before_it_runs_out(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "LOW_SPACE_BYTES", 10**18)
    assert "MB are left" in alarm_of(VisitRecorder(tmp_path))


def test_a_folder_that_cannot_be_made_is_an_alarm(tmp_path):
    (tmp_path / "file").touch()
    recorder = VisitRecorder(tmp_path / "file" / "recordings")
    recorder.begin("v1", HEADER)
    wait_until(lambda: "cannot be written" in alarm_of(recorder), "the alarm")
    recorder.close(timeout_s=0)


def test_a_visit_started_again_never_overwrites_its_recording(tmp_path):
    path, rows = record_visit(tmp_path, 1)
    _, later_rows = record_visit(tmp_path, 1, seed=1)
    assert np.array_equal(Recording(path).load()[0]["emg"], rows["emg"])
    assert np.array_equal(Recording(tmp_path / "v1.2.mcap").load()[0]["emg"], later_rows["emg"])


@pytest.mark.parametrize("visit", ["", "../v1", "a/b", "v1.2", "v1\n", "v" * 200])
def test_a_visit_identifier_cannot_name_another_place(tmp_path, visit):
    with pytest.raises(InputError, match="identifier"):
        VisitRecorder(tmp_path).begin(visit, HEADER)


def test_only_the_owner_can_read_a_recording(tmp_path):
    need(os.name == "posix", "file modes are POSIX")
    path, _ = record_visit(tmp_path / "new", 0.1)
    assert (stat.S_IMODE(path.stat().st_mode), stat.S_IMODE(path.parent.stat().st_mode)) == (0o600, 0o700)
