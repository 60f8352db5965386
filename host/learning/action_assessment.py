"""An arm's repetitions from a file, for the recovery score."""

from dataclasses import replace
from pathlib import Path

from edge.actions.finder import FinderSettings
from edge.actions.recovery_settings import RecoverySettings
from edge.actions.repetition import ArmMeasures, measure_repetition
from host.learning.action_channels import ChannelChoice
from host.learning.action_files import read_actions


def read_arm(
    source: str, choice: ChannelChoice, finder: FinderSettings, settings: RecoverySettings
) -> tuple[ArmMeasures, list[str]]:
    """The measures of a signal file or a stored reference, and notes for the user."""
    if Path(source).suffix.lower() == ".json":
        return ArmMeasures.load(source), []
    file = read_actions(source, replace(choice, unused=()), finder)
    examples = [example for example in file.examples if example.label is not None] or file.examples
    repetitions = [
        measure_repetition(
            one.found.action, one.found.rest, settings.active_fraction, "" if one.label is None else str(one.label)
        )
        for one in examples
    ]
    emg = file.inputs.get("emg")
    muscles = (emg.names or tuple(f"emg{number + 1}" for number in range(emg.channels))) if emg else ()
    return ArmMeasures(muscles=muscles, emg_unit=emg.unit if emg else "", repetitions=tuple(repetitions)), file.notes


def matched_by_order(affected: ArmMeasures, reference: ArmMeasures) -> tuple[ArmMeasures, list[str]]:
    """Labs name the two arms' channels differently, as in "L biceps" and "R biceps"."""
    if set(affected.muscles) & set(reference.muscles) or not 0 < len(affected.muscles) == len(reference.muscles):
        return reference, []
    pairs = ", ".join(f"{own} with {theirs}" for own, theirs in zip(affected.muscles, reference.muscles, strict=True))
    return reference.model_copy(update={"muscles": affected.muscles}), [f"Muscles were paired in order: {pairs}."]
