"""The one table of topics. docs/wire.md gives each one's fields, and a test holds the two together."""

from dataclasses import dataclass

WIRE_VERSION = 1
SAMPLES = "samples."
DEFAULT_PUBLISH = "tcp://127.0.0.1:5601"
DEFAULT_COMMAND = "tcp://127.0.0.1:5602"
LONGEST_EXPIRY_S = 120.0


@dataclass(frozen=True)
class Topic:
    """`recorded` messages go into a visit's recording. The newest of a `repeated` topic is sent again every second."""

    name: str
    recorded: bool = True
    repeated: bool = False


STATE = Topic("state", recorded=False)
HEALTH = Topic("health")
EVENT = Topic("event")
PROVISIONAL = Topic("provisional", recorded=False)
DECISION = Topic("decision", repeated=True)
