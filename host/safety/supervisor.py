"""Whether motion is allowed: a state machine in which stopping outranks everything.

    IDLE -start-> STARTING -engaged-> MOVING -finish or RAMP event-> RAMPING -at rest-> HALTING -released-> IDLE
    STARTING, MOVING or RAMPING -HALT event-> HALTING

An event latches. HALTING and IDLE then lead to STOPPED, which only `reset` leaves.
"""

from collections.abc import Iterable
from enum import Enum, auto

from firmware_bridge.errors import InputError
from host.safety.events import EVENTS, Alarm, Response


class State(Enum):
    IDLE = auto()
    STARTING = auto()
    MOVING = auto()
    RAMPING = auto()
    HALTING = auto()
    STOPPED = auto()


class Supervisor:
    def __init__(self) -> None:
        self.state = State.IDLE
        self.latched: dict[str, Alarm] = {}

    @property
    def driving(self) -> bool:
        """Whether the robots are following setpoints, or about to."""
        return self.state in (State.STARTING, State.MOVING, State.RAMPING)

    @property
    def released(self) -> bool:
        return self.state in (State.IDLE, State.STOPPED)

    def start(self, refusals: Iterable[Alarm]) -> None:
        for alarm in self.latched.values():
            raise InputError(f"The cart is stopped and needs a reset. {alarm}")
        if self.state is not State.IDLE:
            raise InputError("The robot is still moving. Wait until it rests.")
        for alarm in refusals:
            raise InputError(str(alarm))
        self.state = State.STARTING

    def trip(self, alarm: Alarm) -> bool:
        """Latch an event and stop as its row says. Returns whether it is new."""
        new = alarm.name not in self.latched
        self.latched.setdefault(alarm.name, alarm)
        if self.released:
            self.state = State.STOPPED
        elif EVENTS[alarm.name].response is Response.RAMP:
            self.finish()
        else:
            self.state = State.HALTING
        return new

    def finish(self) -> None:
        self._advance({State.STARTING: State.HALTING, State.MOVING: State.RAMPING})

    def arms_engaged(self) -> None:
        self._advance({State.STARTING: State.MOVING})

    def setpoints_at_rest(self) -> None:
        self._advance({State.RAMPING: State.HALTING})

    def arms_released(self) -> None:
        self._advance({State.HALTING: State.STOPPED if self.latched else State.IDLE})

    def reset(self) -> None:
        if not self.released:
            raise InputError("The robot is still moving. Wait until it rests.")
        self.latched.clear()
        self.state = State.IDLE

    def _advance(self, transitions: dict[State, State]) -> None:
        self.state = transitions.get(self.state, self.state)
