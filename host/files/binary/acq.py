"""Biopac AcqKnowledge files."""

from pathlib import Path

from firmware_bridge.errors import InputError, import_extra
from host.files.channels import Annotation, Channel, Contents, ReadOptions
from host.files.source import check_unpacked_size


def read(path: Path, options: ReadOptions, contents: Contents) -> None:
    bioread = import_extra("bioread", "host")
    with path.open("rb") as file:
        headers = bioread.read_headers(file)
        if headers is None or not headers.channels:
            raise InputError("it is a damaged AcqKnowledge file. Export it again.")
        check_unpacked_size(sum(channel.point_count * 8 for channel in headers.channels), path.stat().st_size)
        file.seek(0)
        recording = bioread.read_file(file)
    block = contents.next_block()
    for channel in recording.channels:
        rate_hz = contents.rate_hz(channel.samples_per_second, options)
        contents.add(Channel(channel.name, channel.units, rate_hz, channel.data, None, 0.0, block))
    for marker in recording.event_markers or []:
        contents.annotations.append(Annotation(marker.sample_index / recording.samples_per_second, 0.0, marker.text))
