from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader

from edge.analysis import commands_of
from edge.recording import Recording, shelf
from edge.recording.analysis import Recorder
from edge.recording.writer import VisitRecorder
from firmware_bridge.errors import InputError, LinkError
from host.records import Records
from host.records.collection import collect, waiting_visits
from host.records.robot_log import RobotLog
from tests.edge.recording.visits import HEADER, START_S, record_visit
from tests.needs import wait_until


class Link:
    """The edge's side of collection, with a link that can break or garble."""

    def __init__(self, folder):
        self.folder, self.recorder = folder, VisitRecorder(folder)
        self.offsets, self.breaks_at, self.garbles = [], None, 0

    def call(self, command, /, **arguments):
        assert command in commands_of(Recorder)
        if self.breaks_at in (command, arguments.get("offset", -1)):
            raise LinkError("no answer")
        reply = getattr(self.recorder, command)(**arguments)
        if command == "read_recording":
            self.offsets.append(arguments["offset"])
            if self.garbles:
                self.garbles -= 1
                reply["data"] = reply["data"][::-1]
        return reply


@pytest.fixture
def edge(tmp_path, monkeypatch):
    monkeypatch.setattr(shelf, "BLOCK_BYTES", 2000)
    return Link(tmp_path / "edge")


def emg_of(path):
    return Recording(path).load()[0]["emg"]


def test_a_collected_visit_has_the_samples_and_the_robot_and_leaves_the_edge(edge, rehab_home):
    records = Records()
    visit = records.start_visit(records.add_patient().code).id
    on_edge, rows = record_visit(edge.folder, 3, visit)
    other, _ = record_visit(edge.folder, 1, "other")
    log = RobotLog(visit)
    for cycle in range(400):
        for arm in ("affected", "master"):
            log.add(arm, START_S + cycle / 125, {"x_m": cycle / 1000, "speed_m_s": float(arm == "master")})
    log.close()

    path = collect(edge, visit)

    recording = Recording(path)
    robot = [entry for entry in recording if entry.topic == "robot.affected"]
    assert robot[0].body["columns"] == ["time_s", "x_m", "speed_m_s"]
    assert np.concatenate([entry.rows for entry in robot]).tolist() == [
        [START_S + n / 125, n / 1000, 0] for n in range(400)
    ]
    assert recording.losses == []
    assert np.array_equal(emg_of(path), rows["emg"])
    assert Path(records.visit(visit).visit.recording) == path
    assert (on_edge.exists(), other.exists()) == (False, True)
    assert [found for found in (rehab_home / "visits").rglob("*") if found.is_file()] == [path]
    assert collect(edge, visit) == path


def test_collection_goes_on_where_the_link_broke(edge):
    on_edge, rows = record_visit(edge.folder, 3)
    edge.breaks_at = 6000
    with pytest.raises(LinkError):
        collect(edge, "v1")
    assert on_edge.exists()
    edge.breaks_at = None
    assert np.array_equal(emg_of(collect(edge, "v1")), rows["emg"])
    assert len(edge.offsets) == len(set(edge.offsets))


def test_a_lost_release_stores_nothing_twice(edge):
    on_edge, _ = record_visit(edge.folder, 1)
    edge.breaks_at = "release_recording"
    with pytest.raises(LinkError):
        collect(edge, "v1")
    edge.breaks_at = None
    assert collect(edge, "v1").name == "v1.mcap"
    assert not on_edge.exists()


def test_garbled_bytes_are_fetched_again_and_never_accepted(edge):
    on_edge, rows = record_visit(edge.folder, 2)
    edge.garbles = 1000
    with pytest.raises(LinkError, match="wrong checksum"):
        collect(edge, "v1")
    edge.garbles = 1
    assert np.array_equal(emg_of(collect(edge, "v1", keep=True)), rows["emg"])
    assert on_edge.exists()


def test_a_cut_recording_becomes_an_indexed_one_that_still_tells_of_the_loss(edge):
    on_edge, _ = record_visit(edge.folder, 3)
    on_edge.write_bytes(on_edge.read_bytes()[:9000])
    before = Recording(on_edge)
    emg = before.load()[0]["emg"]
    after = Recording(collect(edge, "v1"))
    assert np.array_equal(after.load()[0]["emg"], emg)
    assert after.losses == before.losses != []
    with after.path.open("rb") as file:
        assert make_reader(file).get_summary().chunk_indexes


def test_a_second_recording_of_the_same_name_is_kept_beside_the_first(edge):
    stored = []
    for seed in range(2):
        _, rows = record_visit(edge.folder, 1, seed=seed)
        stored.append((collect(edge, "v1"), rows))
    assert [path.name for path, _ in stored] == ["v1.mcap", "v1.2.mcap"]
    assert all(np.array_equal(emg_of(path), rows["emg"]) for path, rows in stored)


def test_an_unreadable_part_is_kept_as_it_is(edge):
    first, _ = record_visit(edge.folder, 1)
    first.write_bytes(stump := first.read_bytes()[:60])
    _, rows = record_visit(edge.folder, 1, seed=1)
    path = collect(edge, "v1")
    assert np.array_equal(emg_of(path), rows["emg"])
    assert [kept.read_bytes() for kept in path.parent.glob("*.unreadable")] == [stump]


def test_a_running_visit_is_neither_collected_nor_released(edge):
    record_visit(edge.folder, 1, "old")
    edge.recorder.begin("v1", HEADER)
    wait_until(lambda: not edge.recorder.status()["waiting_bytes"], "the disk")
    assert waiting_visits(edge) == ["old"]
    with pytest.raises(InputError, match="still being recorded"):
        collect(edge, "v1")
    with pytest.raises(InputError, match="stays on the edge"):
        edge.call("release_recording", name="v1.mcap", sha256=shelf.sha256_of(edge.folder / "v1.mcap"))
    edge.recorder.end()
    assert collect(edge, "v1").exists()


def test_the_edge_removes_nothing_without_the_checksum_and_serves_only_recordings(edge):
    on_edge, _ = record_visit(edge.folder, 1)
    wait_until(lambda: edge.call("list_recordings")["recordings"][0]["state"] == "ready", "the checksum")
    for sha256 in ("0" * 64, "", None):
        with pytest.raises(InputError, match="stays on the edge"):
            edge.call("release_recording", name="v1.mcap", sha256=sha256)
    for name, offset in (("../edge/v1.mcap", 0), ("cart.toml", 0), (3, 0), ("v1.mcap", -1), ("absent.mcap", 0)):
        with pytest.raises(InputError):
            edge.call("read_recording", name=name, offset=offset)
    assert on_edge.exists()
    with pytest.raises(InputError, match="no readable recording"):
        collect(edge, "absent")


def test_two_collectors_at_once_store_one_whole_copy(edge):
    _, rows = record_visit(edge.folder, 3)
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(lambda _: collect(edge, "v1"), range(2))
    assert first == second
    assert len(edge.offsets) == len(set(edge.offsets))
    assert np.array_equal(emg_of(first), rows["emg"])
