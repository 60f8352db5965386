"""Simulated arms, whose true angles are known."""

import numpy as np

from host.sim.mirror_arm import StrappedImu, segment_signals, through_poses

RATE_HZ = 100.0
REST_S, STROKE_S = 3.0, 2.0
RAISED_AT = round((REST_S + 2 * STROKE_S) * RATE_HZ)
EXERCISE = [(100, 0, 0, 20, 0), (0, 90, 0, 10, 30), (30, 20, 45, 110, -70), (10, 30, -50, 90, 60), (70, -35, 20, 40, 0)]


def visit_angles(poses=EXERCISE, raise_to=(70, 0, 0, 0, 20)):
    """A rest, a forward raise, and then the poses."""
    moves = (through_poses(each, STROKE_S, RATE_HZ)[:-1] for each in ([raise_to], poses))
    return np.vstack([np.zeros((round(REST_S * RATE_HZ), 5)), *moves, np.zeros((100, 5))])


def sensed(angles_deg, side="left", seed=0, self_zeroing=False):
    """Each segment's rows of index, time and six channels, from sensors that are strapped on at random."""
    random, index = np.random.default_rng(seed), np.arange(len(angles_deg))
    return {
        name: np.column_stack([index, index / RATE_HZ, StrappedImu(random, self_zeroing).read(signals)])
        for name, signals in segment_signals(angles_deg, RATE_HZ, side).items()
    }
