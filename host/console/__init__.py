"""The therapist's console: a web server beside the control processes. See docs/console.md and docs/api.md."""

from host.console.serving import DEFAULT_PORT, serve
from host.console.simulation import Simulation

__all__ = ["DEFAULT_PORT", "Simulation", "serve"]
