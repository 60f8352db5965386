"""Lab Streaming Layer to bridge frames, for amplifiers with no open protocol. Runs on Linux, Windows and macOS."""

from firmware_bridge.relay.forwarding import Relay
from firmware_bridge.relay.lsl import StreamDescription, list_streams, load_lsl

__all__ = ["Relay", "StreamDescription", "list_streams", "load_lsl"]
