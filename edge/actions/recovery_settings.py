"""The profile's [recovery] table. The paper gives no weights or boundaries: these are not clinically validated."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from edge.settings import Settings

# In percent of the reference, between five grades, from the best grade to the worst.
Boundaries = tuple[float, float, float, float]


class RecoverySettings(Settings):
    strength_weight: float = Field(0.40, gt=0, le=1, description="Share of strength in the motor result")
    tension_weight: float = Field(0.25, gt=0, le=1, description="Share of tension in the motor result")
    range_of_motion_weight: float = Field(0.35, gt=0, le=1, description="Share of range of motion in the motor result")
    strength_boundaries: Boundaries = (90.0, 75.0, 55.0, 30.0)
    tension_boundaries: Boundaries = (10.0, 20.0, 30.0, 45.0)
    range_of_motion_boundaries: Boundaries = (90.0, 75.0, 55.0, 30.0)
    balance_boundaries: Boundaries = (85.0, 70.0, 55.0, 40.0)
    coordination_boundaries: Boundaries = (85.0, 70.0, 55.0, 40.0)
    active_fraction: float = Field(
        0.2, gt=0, lt=1, description="A muscle is active above this share of the way from its rest to its peak"
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for index in ("strength", "tension", "range_of_motion", "balance", "coordination"):
            boundaries = self.boundaries(index)
            rising = boundaries if index == "tension" else boundaries[::-1]
            if not all(low < high for low, high in pairwise((0.0, *rising, 1000.0))):
                order = "rise" if index == "tension" else "fall"
                raise ValueError(f"{index}_boundaries must {order} from the best grade to the worst, within 0-1000")
        return self

    def boundaries(self, index: str) -> Boundaries:
        return getattr(self, f"{index}_boundaries")
