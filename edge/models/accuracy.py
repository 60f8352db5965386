"""A measured accuracy, as a model carries it."""

from pydantic import Field

from edge.settings import Settings


class Accuracy(Settings):
    trials: int = Field(ge=1)
    correct: int = Field(ge=0)
    percent: float = Field(ge=0, le=100)
    interval_percent: tuple[float, float] = Field(description="95% confidence")
    chance_percent: float = Field(description="What always answering the commonest class would score")
    p_value: float = Field(ge=0, le=1, description="How often guessing does at least this well")

    def __str__(self) -> str:
        low, high = self.interval_percent
        return f"{self.percent:.1f}% of {self.trials} trials (95% interval {low:.0f}-{high:.0f}%)"
