import io
import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import Writer

from edge.recording import Recording, scan
from edge.recording.layout import McapOutput, rows_body
from firmware_bridge.errors import InputError
from tests.edge.recording.visits import HEADER, START_S, record_visit


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    path, rows = record_visit(tmp_path_factory.mktemp("visit"), 2)
    with path.open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    return path, rows, chunks


def write(path, *entries):
    with path.open("wb") as file:
        output = McapOutput(file)
        for topic, body in entries:
            output.add(topic, START_S, body)
            output.close_chunk()
        output.finish()
    return path


def test_a_whole_recording_gives_back_every_bit(visit):
    path, rows, _ = visit
    recording = Recording(path)
    loaded, _ = recording.load()
    assert all(np.array_equal(loaded[name], rows[name]) for name in rows)
    assert recording.losses == []


def test_the_mcap_library_reads_it_by_its_index(visit):
    path, rows, _ = visit
    with path.open("rb") as file:
        found = list(make_reader(file, validate_crcs=True).iter_messages(topics=["samples.emg"]))
    assert b"".join(msgpack.unpackb(message.data)["rows"] for _, _, message in found) == rows["emg"].tobytes()
    assert {(channel.message_encoding, schema is not None) for schema, channel, _ in found} == {("msgpack", True)}


@pytest.mark.parametrize(("padding", "step"), [(b"", 1), (bytes(300), 7), (b"\xff" * 300, 7)])
def test_a_cut_at_any_byte_loses_less_than_a_second_and_says_so(visit, tmp_path, padding, step):
    path, rows, chunks = visit
    content, cut_file = path.read_bytes(), tmp_path / "cut.mcap"
    ends = [chunk.chunk_start_offset + chunk.chunk_length for chunk in chunks]
    for cut in range(0, len(content), step):
        # Writing over a file makes some file systems wait for the disk.
        cut_file.unlink(missing_ok=True)
        cut_file.write_bytes(content[:cut] + padding)
        whole_to = len(content) if cut_file.read_bytes().startswith(content) else cut
        while whole_to < len(content) and content[whole_to : whole_to + 1] == padding[:1]:
            whole_to += 1
        if whole_to < ends[0]:
            with pytest.raises(InputError):
                Recording(cut_file)
            continue
        recording = Recording(cut_file)
        emg = recording.load(["emg"])[0]["emg"]
        being_written_s = max(chunk.message_end_time for chunk in chunks if chunk.chunk_start_offset <= cut) / 1e9
        assert np.array_equal(emg, rows["emg"][: len(emg)])
        assert len(emg) / 80 > being_written_s - START_S - 1
        assert any("cut off" in loss for loss in recording.losses) == (whole_to < ends[-1])


@given(st.data())
def test_damage_anywhere_is_skipped_and_reported_but_never_misread(visit, data):
    path, rows, chunks = visit
    content = bytearray(path.read_bytes())
    start = data.draw(st.integers(chunks[1].chunk_start_offset, len(content) - 1))
    noise = data.draw(st.binary(min_size=1, max_size=40))
    content[start : start + len(noise)] = noise
    (damaged := path.with_name("damaged.mcap")).write_bytes(content)
    recording = Recording(damaged)
    emg = recording.load()[0]["emg"]
    assert np.array_equal(emg, rows["emg"][emg[:, 0].astype(int)])
    assert len(emg) >= len(rows["emg"]) - 90
    assert recording.losses or len(emg) == len(rows["emg"])


def test_memory_does_not_grow_with_the_recording(tmp_path):
    peaks = []
    for seconds in (20, 200):
        path, _ = record_visit(tmp_path, seconds, f"v{seconds}")
        tracemalloc.start()
        assert sum(len(entry.rows) for entry in Recording(path)) == 120 * seconds
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_newer_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"format version 2.*Update"):
        Recording(write(tmp_path / "new.mcap", ("header", {**HEADER, "format": 2})))


def test_other_files_are_refused(tmp_path):
    foreign = io.BytesIO()
    writer = Writer(foreign)
    writer.start()
    writer.add_message(writer.register_channel("/imu", "json", 0), 0, b'{"x": 1}', 0)
    writer.finish()
    for content, cause in (
        (foreign.getvalue(), "not a recording of a visit"),
        (b"a,b\n", "not an MCAP"),
        (b"", "empty"),
    ):
        (tmp_path / "other.mcap").write_bytes(content)
        with pytest.raises(InputError, match=cause):
            Recording(tmp_path / "other.mcap")
    with pytest.raises(InputError, match="Cannot read"):
        Recording(tmp_path / "absent.mcap")


@pytest.mark.parametrize(
    "entry",
    [("samples.emg", rows_body(np.ones((2, 4)))), ("samples.eeg", rows_body(np.ones((2, 3)))), ("robot.left", {})],
)
def test_rows_that_contradict_the_header_are_refused(tmp_path, entry):
    with pytest.raises(InputError, match="do not match"):
        Recording(write(tmp_path / "odd.mcap", ("header", {**HEADER, "format": 1}), entry)).load()


@pytest.mark.parametrize(("chunk_bytes", "chunks"), [(3_000_000, 1), (900_000, 5)])
def test_a_file_that_expands_past_the_limit_is_refused(tmp_path, monkeypatch, chunk_bytes, chunks):
    monkeypatch.setattr(scan, "MAX_CHUNK_BYTES", 1_000_000)
    entries = [("header", {**HEADER, "format": 1})] + [("event", {"text": bytes(chunk_bytes)})] * chunks
    with pytest.raises(InputError, match="expands beyond the limit"):
        Recording(write(tmp_path / "large.mcap", *entries)).load()


def test_a_file_past_the_size_limit_is_refused(visit, monkeypatch):
    monkeypatch.setattr(scan, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="the limit for a recording"):
        Recording(visit[0])
