"""A published message: a topic frame, then one msgpack map."""

from dataclasses import dataclass
from typing import Any

import msgpack
import numpy as np

from edge.wire.topics import WIRE_VERSION
from firmware_bridge.errors import LinkError

_NO_ROWS = np.empty((0, 0))


@dataclass(slots=True)
class Message:
    """`t` is on the edge's clock. `body` is the whole map; `rows` is empty except on `samples.*` topics."""

    topic: str
    run: str
    seq: int
    t: float
    body: dict[str, Any]
    rows: np.ndarray


def _plain(value: Any) -> Any:
    return value.tolist()


def pack(body: Any) -> bytes:
    return msgpack.packb(body, default=_plain, buf_size=4096)


def decode(topic: str, payload: bytes) -> Message:
    try:
        body = msgpack.unpackb(payload)
        if body["v"] == WIRE_VERSION:
            rows = np.frombuffer(body["rows"], "<f8").reshape(-1, body["width"]) if "width" in body else _NO_ROWS
            return Message(topic, body["run"], body["seq"], body["t"], body, rows)
    except (ValueError, KeyError, TypeError) as error:
        raise LinkError(f"A message on {topic!r} is not from a rehab-cart edge.") from error
    raise LinkError(f"The edge speaks wire version {body['v']}, and this software version {WIRE_VERSION}. Upgrade it.")
