"""Three muscles and a forearm IMU, on whichever arm the cue names, and a patient who does the exercise asked for."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from host.robot.pose import Vector
from host.sim.actions_arm import MUSCLES, Stroke, resting_uv
from host.sim.bodies import Body
from host.sim.muscle import EMG_RATE_HZ, Muscle
from host.sim.scenario import Scenario

if TYPE_CHECKING:
    from host.cli.visit_flow import Guide
    from host.sim.patient import SimulatedPatient

_UNAFFECTED = Body()
_REACTION_S = 0.3
_RETRY_S = 5.0
_IMU_NOISE = np.repeat([0.03, 0.003], 3)


class ActionsScenario(Scenario):
    streams: ClassVar[dict[str, dict[str, Any]]] = {
        "muscles": {"device": "bridge", "rate_hz": EMG_RATE_HZ, "channels": MUSCLES, "unit": "µV"},
        "acc": {"device": "witmotion", "rate_hz": 100},
    }
    analyses: ClassVar[dict[str, dict[str, Any]]] = {"actions": {"emg": "muscles"}}

    def __init__(self, patient: "SimulatedPatient") -> None:
        super().__init__(patient)
        self._random = np.random.default_rng(patient.random.integers(1 << 32))
        self._muscles = [Muscle(self._random) for _ in MUSCLES]
        self._body = patient.body
        self._stroke = Stroke("", self._body, -math.inf, self._random)
        self._heeded: dict[str, Any] | None = None

    def sample(self, stream: str, time_s: Vector) -> Vector:
        now_s = float(time_s[-1])
        self._heed_cue(now_s)
        if stream == "acc":
            return self._stroke.imu(time_s) + _IMU_NOISE * self._random.standard_normal((len(time_s), 6))
        levels_uv = np.hypot(self._stroke.muscles_uv(now_s), resting_uv(self._body)).tolist()
        pairs = zip(self._muscles, levels_uv, strict=True)
        return np.column_stack([muscle.emg(time_s, level_uv, hum_uv=self.patient.hum_uv) for muscle, level_uv in pairs])

    def _heed_cue(self, now_s: float) -> None:
        """A movement that has begun is finished. One that goes unnoticed is made again after a while."""
        cue, rested_s = self.patient.cue, now_s - self._stroke.start_s - self._stroke.duration_s
        if rested_s < 0:
            return
        if "arm" in cue.data:
            self._body = _UNAFFECTED if cue.data["arm"] == "unaffected" else self.patient.body
        if cue.kind == "action" and (cue.data != self._heeded or rested_s > _RETRY_S):
            self._heeded = cue.data
            self._stroke = Stroke(cue.data["exercise"], self._body, now_s + _REACTION_S, self._random)

    @staticmethod
    def visit(guide: "Guide") -> dict[str, Any]:
        guide.step("actions_reference", examples=1, prepare_s=0.5)
        taught = guide.step("actions_teach", examples=3, prepare_s=0.5)
        return guide.step("actions", repetitions=2, minutes=3) | {"taught": taught}

    @staticmethod
    def show(result: dict[str, Any]) -> None:
        from host.cli.action_views import print_practice

        print_practice(result)


SCENARIO = ActionsScenario
