"""The running edge: its configuration, the engine that turns bytes into messages, and the loop that feeds it."""

from edge.service.config import CartConfig, load_config
from edge.service.engine import Engine

__all__ = ["CartConfig", "Engine", "load_config"]
