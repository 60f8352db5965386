"""Walks an MCAP file from the front, trusting nothing.

The library's readers need the footer, or return a torn message as if it were whole, or stop at the first bad byte.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import zstandard

from firmware_bridge.errors import InputError

MAGIC = b"\x89MCAP0\r\n"
MAX_FILE_BYTES = 16_000_000_000
MAX_CHUNK_BYTES = 64_000_000
# Even 64 flat channels shrink less than this, because their times do not repeat.
MAX_EXPANSION = 300
_HEADER, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX, _DATA_END = 0x01, 0x04, 0x05, 0x06, 0x07, 0x0F
_RECORD = struct.Struct("<BQ")
_CHUNK_START = struct.Struct("<QQQII")
_MESSAGE_START = struct.Struct("<HIQQ")
_ZSTD_NAME = b"\x04\x00\x00\x00zstd"
_NAME_OFFSET = _RECORD.size + _CHUNK_START.size - 4


@dataclass(frozen=True)
class Damage:
    size_bytes: int
    to_the_end: bool


class UnreadableRecording(InputError):
    """The file's content is at fault, not the disk that it is on."""


class _BadRecord(Exception):
    pass


class Scanner:
    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, name
        self._size = file.seek(0, io.SEEK_END)
        self._topics: dict[int, str] = {}
        self._expanded_bytes = 0
        self._decompressor = zstandard.ZstdDecompressor()
        if self._size > MAX_FILE_BYTES:
            raise UnreadableRecording(f"{name} is over {MAX_FILE_BYTES // 10**9} GB, the limit for a recording.")
        file.seek(0)
        if not MAGIC.startswith(file.read(len(MAGIC))):
            raise UnreadableRecording(f"{name} is not an MCAP recording.")

    def __iter__(self) -> Iterator[tuple[str, int, bytes] | Damage]:
        """Each message as its topic, time in nanoseconds and data, and each unreadable stretch, in file order."""
        position = len(MAGIC)
        while position < self._size:
            try:
                opcode, content = self._record_at(position)
                if opcode == _DATA_END and len(content) == 4:
                    return
                messages = self._messages(opcode, content)
            except (_BadRecord, struct.error, zstandard.ZstdError, UnicodeDecodeError):
                resume = self._next_chunk(position + 1)
                yield Damage(resume - position, resume == self._size)
                position = resume
                continue
            position += _RECORD.size + len(content)
            yield from messages

    def _record_at(self, position: int) -> tuple[int, bytes]:
        self._file.seek(position)
        opcode, length = _RECORD.unpack(self._file.read(_RECORD.size))
        if not 0 < opcode <= _DATA_END or length > min(MAX_CHUNK_BYTES, self._size - position - _RECORD.size):
            raise _BadRecord
        return opcode, self._file.read(length)

    def _messages(self, opcode: int, content: bytes) -> list[tuple[str, int, bytes] | Damage]:
        # A record is skipped only if it is what it claims to be: a wrong opcode or length must not hide a chunk.
        if opcode == _MESSAGE_INDEX and struct.unpack_from("<I", content, 2)[0] == len(content) - 6:
            return []
        if opcode == _HEADER and len(content) == 8 + len(first := _text(content, 0)) + len(
            _text(content, 4 + len(first))
        ):
            return []
        if opcode != _CHUNK:
            raise _BadRecord
        records = self._expand(content)
        messages: list[tuple[str, int, bytes] | Damage] = []
        position = 0
        while position < len(records):
            opcode, length = _RECORD.unpack_from(records, position)
            start, position = position + _RECORD.size, position + _RECORD.size + length
            if position > len(records) or not opcode:
                raise _BadRecord
            if opcode == _MESSAGE:
                channel, _, time_ns, _ = _MESSAGE_START.unpack_from(records, start)
                topic, data = self._topics.get(channel), records[start + _MESSAGE_START.size : position]
                messages.append(Damage(length, False) if topic is None else (topic, time_ns, data))
            elif opcode == _CHANNEL:
                self._topics[struct.unpack_from("<H", records, start)[0]] = _text(records, start + 4).decode()
        return messages

    def _expand(self, content: bytes) -> bytes:
        _, _, size, checksum, _ = _CHUNK_START.unpack_from(content)
        compression = _text(content, _CHUNK_START.size - 4)
        start = _CHUNK_START.size + len(compression) + 8
        if struct.unpack_from("<Q", content, start - 8)[0] != len(content) - start:
            raise _BadRecord
        records = content[start:]
        if compression == b"zstd":
            if zstandard.frame_content_size(records) not in (size, -1):
                raise _BadRecord
            self._expanded_bytes += size
            if size > MAX_CHUNK_BYTES or self._expanded_bytes > MAX_CHUNK_BYTES + MAX_EXPANSION * self._file.tell():
                raise UnreadableRecording(
                    f"{self._name} expands beyond the limit for a recording "
                    f"({MAX_CHUNK_BYTES // 10**6} MB a chunk, {MAX_EXPANSION} times in all)."
                )
            records = self._decompressor.decompress(records, max_output_size=size)
        if len(records) != size or (checksum and zlib.crc32(records) != checksum):
            raise _BadRecord
        return records

    def _next_chunk(self, position: int) -> int:
        """Where the next chunk seems to start, or the file's size. Its checksum will tell."""
        position += _NAME_OFFSET
        while position < self._size:
            self._file.seek(position)
            block = self._file.read(1 << 16)
            if (found := block.find(_ZSTD_NAME)) >= 0:
                return position + found - _NAME_OFFSET
            position += (1 << 16) - len(_ZSTD_NAME)
        return self._size


def _text(content: bytes, position: int) -> bytes:
    end = position + 4 + struct.unpack_from("<I", content, position)[0]
    if end > len(content):
        raise _BadRecord
    return content[position + 4 : end]
