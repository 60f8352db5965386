"""One arm's state and its calibration, for the live loop and for files alike."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edge.motion.arm import ADDED_COLUMNS, ARM, FROZEN, GAP, KEPT, SATURATED, process_segment
from edge.motion.calibration import elevations_deg, find_heading, find_mounting, hanging_directions
from edge.motion.joint import reset_joint
from edge.motion.orientation import GRAVITY_M_S2, reset_orientation
from edge.motion.paper import reset_paper, start_paper_at
from edge.motion.quaternions import UP, Quaternion, inverse, multiply, rotate
from edge.motion.rest import movement_in
from edge.motion.shoulder import reset_shoulder
from edge.motion.tracking import Method, check_timing
from firmware_bridge.codecs.state import FIRST_CHANNEL
from firmware_bridge.compiled import Floats
from firmware_bridge.errors import InputError

Side = Literal["left", "right"]
SEGMENTS = {"upper_arm": "upper arm", "forearm": "forearm"}
_FAULTS = {GAP: "lost too many samples", FROZEN: "repeats one reading", SATURATED: "turned faster than it can measure"}


@dataclass(frozen=True)
class Sensor:
    """How a sensor's rows hold ax, ay, az, gx, gy and gz: at which of its channels, and with what factors to SI."""

    rate_hz: float
    channel_count: int = 6
    places: tuple[int, ...] = (0, 1, 2, 3, 4, 5)
    factors: tuple[float, ...] = (1.0,) * 6
    full_scale_rad_s: float = math.inf
    has_counter: bool = True

    @property
    def width(self) -> int:
        return FIRST_CHANNEL + self.channel_count + len(ADDED_COLUMNS)

    def samples(self, rows: Floats) -> Floats:
        return rows[:, FIRST_CHANNEL + np.array(self.places)] * self.factors


class ArmTracker:
    """`rest` and then `find_mountings` calibrate it. Rows are index, time, the channels and then `ADDED_COLUMNS`."""

    def __init__(self, sensors: dict[str, Sensor], method: Method = "default") -> None:
        self.sensors = sensors
        self.states = np.zeros(1, ARM)
        self._arm, self._taken = self.states[0], 0
        self._arm["by_paper"] = method == "paper"
        for name in SEGMENTS:
            segment, sensor = self._arm[name], sensors[name]
            check_timing(sensor.rate_hz, 0.0, method)
            segment["width"] = sensor.width
            segment["columns"], segment["factors"] = FIRST_CHANNEL + np.array(sensor.places), sensor.factors
            segment["full_scale_rad_s"], segment["has_counter"] = sensor.full_scale_rad_s, sensor.has_counter
        self.forget()

    def forget(self) -> None:
        self.side: Side | None = None
        self._mountings: dict[str, Quaternion] = {}
        self._at_rest: dict[str, Quaternion] = {}
        self._clear_angles(calibrated=False)
        for name in SEGMENTS:
            _restart(self._arm[name], self.sensors[name].rate_hz, 0.0)

    def compile(self) -> None:
        """Calibrate a made-up arm, so that no command has to wait for the compiler."""
        arm, hanging = ArmTracker(dict.fromkeys(SEGMENTS, Sensor(100.0))), np.zeros((4, 8))
        hanging[:, FIRST_CHANNEL + 2] = GRAVITY_M_S2
        arm.rest(dict.fromkeys(SEGMENTS, hanging))
        raised = np.zeros((1, arm.sensors["forearm"].width))
        raised[0, 8:10] = math.sqrt(0.5)
        arm.find_mountings(dict.fromkeys(SEGMENTS, raised), "left")

    @property
    def problem(self) -> str | None:
        """Why there are no angles until the next rest."""
        for name, title in SEGMENTS.items():
            if self._at_rest and (fault := int(self._arm[name]["fault"])):
                return f"The {title}'s sensor {_FAULTS[fault]}."
        return None

    def process(self, name: str, raw_rows: Floats) -> Floats:
        """What the live loop does to rows of index, time and channels."""
        return _process(self.states, name, raw_rows)

    def take_angles(self) -> Floats:
        """Rows of time and the four angles, one for each forearm sample since the last call, up to `KEPT`."""
        count = int(self._arm["angle_count"])
        first, self._taken = max(self._taken, count - KEPT), count
        return self._arm["angles"][np.arange(first, count) % KEPT]

    def rest(self, rows: dict[str, Floats], afresh: bool = False) -> None:
        """Start again from the latest rows, of the hanging arm. A refused rest changes nothing.

        The sensors are taken to sit as they did, unless `afresh`.
        """
        fresh, at_rest = self.states.copy(), {}
        fresh[0]["calibrated"] = False
        for name, title in SEGMENTS.items():
            sensor, segment = self.sensors[name], fresh[0][name]
            still = rows[name][np.isfinite(sensor.samples(rows[name])).all(axis=1)]
            _check_rest(title, sensor.samples(still), sensor.rate_hz)
            _restart(segment, sensor.rate_hz, len(still) / sensor.rate_hz)
            _process(fresh, name, still[:, : FIRST_CHANNEL + sensor.channel_count])
            segment["fault"] = 0
            at_rest[name] = _quaternion(segment["filter"]["quaternion"])
        mountings = {} if afresh else self._mountings
        headings = {name: find_heading(SEGMENTS[name], mountings[name], at_rest[name]) for name in mountings}
        self.states[:] = fresh
        self._at_rest, self._mountings, self.side = at_rest, mountings, self.side if mountings else None
        self._clear_angles(calibrated=False)
        if headings:
            self._start(headings)

    def find_mountings(self, rows: dict[str, Floats], side: Side) -> float:
        """Finish the calibration from the processed rows of a forward raise since the rest. Returns its height in °."""
        if self.problem:
            raise InputError(f"{self.problem} Calibrate again, from the rest.")
        swings = {name: self.directions(name, rows[name]) for name in SEGMENTS}
        self._mountings = {name: find_mounting(SEGMENTS[name], swings[name], self._at_rest[name]) for name in SEGMENTS}
        self.side = side
        self._start({name: find_heading(SEGMENTS[name], self._mountings[name], self._at_rest[name]) for name in rows})
        return float(elevations_deg(swings["upper_arm"]).max())

    def directions(self, name: str, rows: Floats) -> Floats:
        """Where the line of this segment that pointed down during the rest points in each processed row."""
        first = -len(ADDED_COLUMNS)
        return hanging_directions(np.ascontiguousarray(rows[:, first : first + 4]), self._at_rest[name])

    def _clear_angles(self, calibrated: bool) -> None:
        self._arm["calibrated"] = calibrated
        self._taken = self._arm["angle_count"] = self._arm["next_upper"] = 0
        for name in SEGMENTS:
            self._arm[name]["pose_count"] = 0

    def _start(self, headings: dict[str, Quaternion]) -> None:
        for name, heading in headings.items():
            segment, mounting = self._arm[name], self._mountings[name]
            segment["mounting"], segment["heading"] = mounting, heading
            reset_paper(segment["paper"], self.sensors[name].rate_hz, 0.0)
            now = multiply(heading, multiply(_quaternion(segment["filter"]["quaternion"]), mounting))
            x, y, z = segment["filter"]["bias"].tolist()
            start_paper_at(segment["paper"], now, rotate(inverse(mounting), (x, y, z)))
        reset_joint(self._arm["joint"], self.sensors["forearm"].rate_hz, (1.0, 0.0, 0.0), UP)
        reset_shoulder(self._arm["shoulder"], str(self.side))
        self._clear_angles(calibrated=True)


def _restart(segment: np.void, rate_hz: float, rest_s: float) -> None:
    reset_orientation(segment["filter"], rate_hz, rest_s)
    segment["index"] = segment["time_s"] = segment["sample"] = math.nan
    segment["fault"] = segment["unchanged_s"] = 0


def _process(states: np.ndarray, name: str, raw_rows: Floats) -> Floats:
    rows = np.hstack([raw_rows, np.empty((len(raw_rows), len(ADDED_COLUMNS)))])
    process_segment(states[0], states[0][name], rows.reshape(-1), len(rows))
    return rows


def _quaternion(values: Floats) -> Quaternion:
    w, x, y, z = values.tolist()
    return w, x, y, z


def _check_rest(segment: str, samples: Floats, rate_hz: float) -> None:
    if len(samples) < 4:
        raise InputError(f"The {segment}'s sensor gave only {len(samples)} samples during the rest.")
    gravity_m_s2 = float(np.linalg.norm(samples[:, :3], axis=1).mean())
    if not 0.75 < gravity_m_s2 / GRAVITY_M_S2 < 1.25:
        raise InputError(f"At rest the {segment}'s sensor reads {gravity_m_s2:.3g} m/s², not 9.8. Check its units.")
    if cause := movement_in(samples[:, 3:], samples[:, :3], rate_hz):
        raise InputError(f"The {segment} moved during the rest: {cause}. Keep it still for the whole rest.")
