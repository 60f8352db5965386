"""Whether a model's answers in this visit still earn it the robot.

Confidence says nothing once the electrodes have moved: a model is then often sure, and of one side every time.
The cues are known, so its record can be checked instead.
"""

from collections import deque

from edge.imagery.model import GATE_P_VALUE
from edge.models.accuracy import measure_accuracy

RECENT_ANSWERS = 20
FEWEST_ANSWERS = 8
SLUMP_PERCENT = 55


class Trust:
    """It starts `proven` for a model that was cross-validated on this visit's own trials."""

    def __init__(self, proven: bool) -> None:
        self.proven = proven
        self._answers: deque[tuple[str, str]] = deque(maxlen=RECENT_ANSWERS)

    def add(self, cue: str, answer: str) -> None:
        self._answers.append((cue, answer))
        recent = measure_accuracy(*zip(*self._answers, strict=True))
        if recent.p_value < GATE_P_VALUE:
            self.proven = True
        elif recent.trials >= FEWEST_ANSWERS and recent.percent <= SLUMP_PERCENT:
            self.proven = False

    @property
    def doubt(self) -> str | None:
        if self.proven:
            return None
        correct = sum(cue == answer for cue, answer in self._answers)
        return (
            "The robot waits until the model beats chance on today's EEG: "
            f"{correct} of its latest {len(self._answers)} answers were right."
        )
