"""The orientation filter beside vqf, and the whole arm's work on each sample."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks import motion_accuracy
from benchmarks.harness import DATA, Result, interleaved, require_agreement, skipped
from edge.motion import OrientationTracker, track_orientation
from edge.motion.arm_tracker import SEGMENTS, ArmTracker, Sensor
from firmware_bridge.compiled import Floats
from host.sim.mirror_arm import StrappedImu, segment_signals, through_poses

RATE_HZ = 100.0
_STEP = "IMU: one step from Python"
_INCLINATION = "IMU: mean inclination error on BROAD"


def _simulated_arm() -> dict[str, Floats]:
    poses = [(70, 0, 0, 0, 0), (0, 0, 0, 0, 0), (30, 50, 20, 80, 40), (60, -20, -30, 20, -40)]
    angles_deg = np.vstack([np.zeros((500, 5)), through_poses(poses, 2.0, RATE_HZ)])
    random = np.random.default_rng(0)
    return {name: StrappedImu(random).read(it) for name, it in segment_signals(angles_deg, RATE_HZ, "left").items()}


def _beside_vqf(samples: Floats, rounds: int) -> Iterator[Result]:
    from vqf import VQF

    gyr, acc = np.ascontiguousarray(samples[:, 3:]), np.ascontiguousarray(samples[:, :3])
    ours, theirs = (
        Rotation.from_quat(np.roll(track(gyr, acc, RATE_HZ)[500:], -1, axis=1)).inv().apply([0, 0, 1])
        for track in (track_orientation, motion_accuracy.track_with_vqf)
    )
    require_agreement("Up, in degrees", np.degrees(np.linalg.norm(ours - theirs, axis=1).max()), 3.0)
    pairs, tracker, peer = list(zip(gyr, acc, strict=True)), OrientationTracker(RATE_HZ, 0.0), VQF(1 / RATE_HZ)

    def step_ours() -> None:
        for rate, force in pairs:
            tracker.step(rate, force)

    def step_theirs() -> None:
        # Ours also returns the quaternion. vqf is not charged for the second call that this would take.
        for rate, force in pairs:
            peer.update(rate, force)

    times_s = interleaved(
        step_ours,
        step_theirs,
        lambda: track_orientation(gyr, acc, RATE_HZ),
        lambda: peer.updateBatch(gyr, acc),
        rounds=rounds,
    )
    step_us, peer_step_us, batch_us, peer_batch_us = (1e6 * time_s / len(gyr) for time_s in times_s)
    yield Result(_STEP, step_us, peer_step_us, "µs", 1.0, peer_name="vqf")
    yield Result("IMU: a sample of an array", batch_us, peer_batch_us, "µs", 1.0, peer_name="vqf")


def _whole_arm(samples: dict[str, Floats], rounds: int) -> Result:
    index = np.arange(len(samples["forearm"]))
    rows = {name: np.column_stack([index, index / RATE_HZ, samples[name]]) for name in SEGMENTS}
    tracker, rest = ArmTracker(dict.fromkeys(SEGMENTS, Sensor(RATE_HZ))), {name: rows[name][:500] for name in SEGMENTS}
    tracker.rest(rest)
    tracker.find_mountings({name: tracker.process(name, rows[name][500:900]) for name in SEGMENTS}, "left")
    calibrated = tracker.states.copy()

    def both_sensors() -> None:
        tracker.states[:] = calibrated
        for name in SEGMENTS:
            tracker.process(name, rows[name][900:])

    (time_s,) = interleaved(both_sensors, rounds=rounds)
    require_agreement("The hanging arm's angles, in degrees", np.abs(tracker.take_angles()[-1, 1:]).max(), 3.0)
    return Result("IMU: two sensors' samples to four arm angles", 1e6 * time_s / (len(index) - 900), unit="µs")


def run(quick: bool) -> Iterable[Result]:
    samples, rounds = _simulated_arm(), 21 if quick else 101
    yield _whole_arm(samples, rounds)
    try:
        import vqf  # noqa: F401
    except ModuleNotFoundError:
        yield skipped(_STEP, "vqf is not installed", 1.0)
        return
    yield from _beside_vqf(samples["forearm"], rounds)
    if not (recordings := motion_accuracy.load_recordings(DATA / "imu" / "single").values()):
        yield skipped(_INCLINATION, "the public recordings are absent", 1.0)
        return
    ours, theirs = (
        float(np.mean([motion_accuracy.inclination_error_deg(track, recording) for recording in recordings]))
        for track in (track_orientation, motion_accuracy.track_with_vqf)
    )
    yield Result(_INCLINATION, ours, theirs, "°", 1.0, peer_name="vqf")
