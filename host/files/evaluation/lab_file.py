"""Evaluates the channels of a lab file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.evaluator import Profile, Signal, evaluate, load_profile, measure_mvc
from firmware_bridge.errors import InputError
from host.files.channels import Channel, list_names
from host.files.evaluation.request import Outcome, Request
from host.files.marks import marked_rounds
from host.files.selection import check_raw_emg, choose_signals
from host.files.units import quantity_of

# Unit slips are factors of a thousand. No real MVC is this far from the sEMG beside it.
_LEAST_PLAUSIBLE_PARTICIPATION = 0.002


def evaluate_lab_file(path: Path, request: Request) -> Outcome:
    profile = request.profile or load_profile()
    choice = request.choice
    if not choice.emg and not choice.participation:
        choice = replace(choice, emg=[name for name, weight in profile.participation.weights.items() if weight])
    chosen = choose_signals(path, choice)
    notes, muscles = list(chosen.notes), chosen.muscles
    rounds = request.rounds or marked_rounds(chosen.file, chosen.force.block)
    emg = participation = mvc = None
    if chosen.is_envelope:
        participation = _as_signal([_as_share(muscles[0], request)])
        grading = profile.model_copy(update={"participation": profile.participation.model_copy(update={"weights": {}})})
    else:
        # The profile's weights go by the names that the user knows.
        weighted = choice.emg and set(choice.emg) & set(profile.participation.weights)
        emg, grading = _as_signal(muscles, choice.emg if weighted else ()), profile
        mvc = _find_mvc(muscles, emg, request, profile, notes)
    result = evaluate(
        _as_signal([chosen.force]),
        emg,
        participation=participation,
        mvc=mvc,
        rounds=rounds,
        profile=grading,
        reference_force_n=request.reference_force_n,
        direction=request.direction,
    )
    decision = result.decision
    if mvc and decision["participation"] and decision["participation"]["mean"] < _LEAST_PLAUSIBLE_PARTICIPATION:
        notes.append("Participation is nearly zero throughout. Check that the MVC is in the sEMG channel's unit.")
    source = {
        "file": str(path),
        "force": chosen.force.name,
        "participation" if chosen.is_envelope else "emg": [muscle.name for muscle in muscles],
        "mvc": mvc,
        "reference_force_n": request.reference_force_n or profile.force.reference_force_n,
    }
    decision |= {"source": source, "warnings": decision["warnings"] + notes}
    return Outcome(decision, profile, (result.force_trace, result.participation_trace))


def _as_signal(channels: Sequence[Channel], names: Sequence[str] = ()) -> Signal:
    first, rate_hz = channels[0], channels[0].known_rate_hz()
    names = names or [channel.name for channel in channels]
    if len(channels) == 1:
        return Signal(first.values, rate_hz, first.index, first.start_s, names)
    if any(abs(channel.known_rate_hz() / rate_hz - 1) > 1e-4 for channel in channels):
        rates = ", ".join(f"{channel.rate_hz:g} Hz" for channel in channels)
        raise InputError(f"{list_names(channels)} differ in rate ({rates}). Give --emg channels of one rate.")
    start_s = min(channel.start_s for channel in channels)
    shifts = [round((channel.start_s - start_s) * rate_hz) for channel in channels]
    grids = [channel.on_grid() for channel in channels]
    values = np.full((max(shift + len(grid) for shift, grid in zip(shifts, grids, strict=True)), len(grids)), np.nan)
    for position, (shift, grid) in enumerate(zip(shifts, grids, strict=True)):
        values[shift : shift + len(grid), position] = grid
    return Signal(values, rate_hz, None, start_s, names)


def _as_share(envelope: Channel, request: Request) -> Channel:
    in_volts = quantity_of(envelope.unit) == "voltage"
    if in_volts and len(request.mvc) != 1:
        raise InputError(
            f"'{envelope.name}' is in {envelope.unit}, so it has not been divided by the MVC. Give --mvc VALUE."
        )
    if not in_volts and (request.mvc or request.mvc_window or request.mvc_file):
        raise InputError(
            f"'{envelope.name}' is a participation, which is already divided by the MVC. Leave out the --mvc options, "
            "or choose raw sEMG with --emg."
        )
    factor = 1 / request.mvc[0] if in_volts else envelope.factor_to("MVC") if envelope.unit else 1.0
    return replace(envelope, values=envelope.values * factor)


def _find_mvc(
    muscles: Sequence[Channel], emg: Signal, request: Request, profile: Profile, notes: list[str]
) -> list[float]:
    if request.mvc_file:
        return _mvc_from_file(muscles, emg.names, request.mvc_file, request, profile, notes)
    if request.mvc_window:
        return measure_mvc(emg, request.mvc_window, profile)
    if not request.mvc:
        unit = f" (in {muscles[0].unit})" if muscles[0].unit else ""
        raise InputError(
            f"Raw sEMG ({list_names(muscles)}) needs its MVC: give --mvc VALUE{unit}, --mvc-window FROM:TO or "
            "--mvc-file FILE."
        )
    if len(request.mvc) == 1 < len(muscles):
        if len({muscle.unit for muscle in muscles}) == 1:
            notes.append("One MVC was used for all the muscles. To give each its own, repeat --mvc.")
            return [request.mvc[0]] * len(muscles)
        raise InputError(f"{list_names(muscles)} differ in unit. Give --mvc once for each, in its own unit.")
    if len(request.mvc) != len(muscles):
        raise InputError(f"Give --mvc once for each of {list_names(muscles)}, in that order.")
    return list(request.mvc)


def _mvc_from_file(
    muscles: Sequence[Channel], names: Sequence[str], path: Path, request: Request, profile: Profile, notes: list[str]
) -> list[float]:
    file = request.choice.read(path, muscles_only=True)
    notes += [f"{path.name}: {note}" for note in file.notes]
    maximal = []
    for muscle in muscles:
        bare = muscle.name.removesuffix(f" (block {muscle.block})").removesuffix(muscle.unit or "")
        same = [c for c in file.channels if c.name.removesuffix(c.unit or "") == bare]
        channel = same[0] if len(same) == 1 else file.channel(muscle.name)
        channel = replace(channel, unit=channel.unit or request.choice.emg_unit)
        notes += check_raw_emg(channel)
        if channel.unit and not muscle.unit:
            muscle.factor_to(channel.unit, "--emg-unit")
        factor = channel.factor_to(muscle.unit, "--emg-unit") if muscle.unit else 1.0
        maximal.append(replace(channel, values=channel.values * factor))
    try:
        return measure_mvc(_as_signal(maximal, names), request.mvc_window, profile)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
