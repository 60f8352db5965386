"""Which columns of the cart's streams are the muscles and the movement, in the units that the features expect."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from pydantic import Field

from edge.actions.finder import FinderSettings
from edge.actions.model import UNITS, Input
from firmware_bridge.device import Device
from firmware_bridge.errors import InputError

_GRAVITY = 9.80665
_FACTORS = {
    "emg": {"V": 1e6, "mV": 1e3, "uV": 1.0, "µV": 1.0, "μV": 1.0},
    "acc": {"g": 1.0, "mg": 1e-3, "m/s²": 1 / _GRAVITY, "m/s^2": 1 / _GRAVITY, "m/s2": 1 / _GRAVITY},
    "gyro": {"rad/s": 1.0, "deg/s": math.pi / 180, "°/s": math.pi / 180},
}


class ActionSettings(FinderSettings):
    """The table [actions] of cart.toml. An empty name does without that signal."""

    emg: str | None = Field(None, description="The stream of the muscles; by default emg")
    movement: str | None = Field(None, description="That of the accelerometer; by default acc, or else forearm")


class Sensor(NamedTuple):
    stream: str
    places: list[int]  # among the stream's channels
    factors: list[float]
    description: Input


def find_sensors(settings: ActionSettings, streams: Mapping[str, Device]) -> dict[str, Sensor]:
    """Under "emg", "acc" and "gyro", as far as the cart has them."""
    sensors = {}
    muscles, movement = _stream(settings.emg, ["emg"], streams), _stream(settings.movement, ["acc", "forearm"], streams)
    if muscles:
        device = streams[muscles]
        # Raw counts serve as well as volts, since nothing has an absolute threshold.
        counts = {unit: 1.0 for unit in device.units if unit not in _FACTORS["acc"] | _FACTORS["gyro"]}
        sensor = _sensor(muscles, device, _FACTORS["emg"], UNITS["emg"]) or _sensor(muscles, device, counts)
        if sensor is None:
            raise InputError(f"[actions] takes sEMG from the stream '{muscles}', but that measures movement.")
        sensors["emg"] = sensor
    if movement:
        acc, gyro = (_sensor(movement, streams[movement], _FACTORS[name], UNITS[name]) for name in ("acc", "gyro"))
        if acc is None:
            raise InputError(f"[actions] needs acceleration in the stream '{movement}'. Give its unit: g or m/s^2.")
        sensors["acc"] = acc
        if gyro and len(gyro.places) == 3:
            sensors["gyro"] = gyro
    if not sensors:
        raise InputError("[actions] needs a stream called emg, acc or forearm, or one named by 'emg' or 'movement'.")
    return sensors


def _stream(chosen: str | None, usual: list[str], streams: Mapping[str, Device]) -> str:
    if chosen and chosen not in streams:
        raise InputError(f"[actions] names the stream '{chosen}', but the cart has: {', '.join(streams)}.")
    return next((name for name in usual if name in streams), "") if chosen is None else chosen


def _sensor(stream: str, device: Device, factors: Mapping[str, float], unit: str | None = None) -> Sensor | None:
    places = [place for place, own in enumerate(device.units) if own in factors]
    if not places:
        return None
    names = tuple(device.channel_names[place] for place in places)
    description = Input(rate_hz=device.rate_hz, channels=len(places), names=names, unit=unit or device.units[places[0]])
    return Sensor(stream, places, [factors[device.units[place]] for place in places], description)
