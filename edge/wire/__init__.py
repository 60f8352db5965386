"""What the edge says and is told over ZeroMQ. docs/wire.md is the specification."""

from edge.wire.client import EdgeClient, Reply
from edge.wire.messages import Message, decode

__all__ = ["EdgeClient", "Message", "Reply", "decode"]
