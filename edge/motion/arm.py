"""The compiled work on each sample of an arm's two IMUs.

The sensors share no clock and Bluetooth delivers in bursts, so each keeps its latest poses. A forearm sample gets its
angles once the upper arm has caught up with it. The angles therefore do not depend on the order of arrival.
"""

import math

import numpy as np

from edge.motion.joint import JOINT, follow_angle, step_joint
from edge.motion.orientation import LONGEST_GAP_S, ORIENTATION, step_orientation
from edge.motion.paper import PAPER, paper_orientation, step_paper
from edge.motion.quaternions import (
    Quaternion,
    Vector,
    added,
    dot,
    inverse,
    load,
    multiply,
    normalised,
    rotate,
    store,
    vector_at,
)
from edge.motion.shoulder import SHOULDER, step_shoulder
from firmware_bridge.codecs.state import INDEX, TIME
from firmware_bridge.compiled import Floats, Record, inlined, kernel

ANGLE_COLUMNS = ("flexion_deg", "abduction_deg", "rotation_deg", "elbow_deg")
# What is added to each row of both streams: the sensor's orientation, then the arm's newest angles and their time.
ADDED_COLUMNS = ("qw", "qx", "qy", "qz", "angles_time_s", *ANGLE_COLUMNS)
KEPT = 1024
GAP, FROZEN, SATURATED = 1, 2, 3
_FROZEN_S = 0.2
_FROZEN_RATE_RAD_S = math.radians(2.0)
_ADDED = len(ADDED_COLUMNS)
_POSE_TIME, _POSE_QUATERNION, _POSE_ROLL, _POSE_WIDTH = 0, 1, 5, 6

SEGMENT = np.dtype(
    [
        ("width", "i8"),
        # For ax, ay, az, gx, gy and gz: its column, and the factor to m/s² or rad/s.
        ("columns", "i8", 6),
        ("factors", "f8", 6),
        ("full_scale_rad_s", "f8"),
        ("has_counter", "i8"),
        ("index", "f8"),
        ("time_s", "f8"),
        ("sample", "f8", 6),
        ("unchanged_s", "f8"),
        ("fault", "i8"),
        ("filter", ORIENTATION),
        ("paper", PAPER),
        ("mounting", "f8", 4),
        ("heading", "f8", 4),
        ("pose_count", "i8"),
        ("poses", "f8", (KEPT, _POSE_WIDTH)),
    ]
)
ARM = np.dtype(
    [
        ("upper_arm", SEGMENT),
        ("forearm", SEGMENT),
        ("joint", JOINT),
        ("shoulder", SHOULDER),
        ("by_paper", "i8"),
        ("calibrated", "i8"),
        ("next_upper", "i8"),
        ("angle_count", "i8"),
        ("angles", "f8", (KEPT, 1 + len(ANGLE_COLUMNS))),
    ]
)


@inlined
def _bridge_gap(segment: Record, row: Floats) -> None:
    state, missing = segment.filter, (math.nan, math.nan, math.nan)
    lost = row[INDEX] - segment.index - 1
    # Without a counter, lost samples show only as a step in the fitted clock.
    unseen_s = 0.0 if segment.has_counter else row[TIME] - segment.time_s - state.period_s
    if lost * state.period_s > LONGEST_GAP_S or unseen_s > LONGEST_GAP_S:
        segment.fault = GAP
    elif lost > 0:
        for _ in range(int(lost)):
            step_orientation(state, missing, missing)
    segment.index, segment.time_s = row[INDEX], row[TIME]


@inlined
def _read_sample(segment: Record, row: Floats) -> tuple[Vector, Vector]:
    unchanged = True
    for channel in range(6):
        value = row[segment.columns[channel]] * segment.factors[channel]
        unchanged &= value == segment.sample[channel]
        segment.sample[channel] = value
    segment.unchanged_s = segment.unchanged_s + segment.filter.period_s if unchanged else 0.0
    return vector_at(segment.sample, 3), vector_at(segment.sample, 0)


@inlined
def _track(segment: Record, gyr: Vector, acc: Vector) -> Quaternion:
    state = segment.filter
    # A microcontroller that has lost its sensor repeats the last reading, or sends zeros.
    rate = added(gyr, vector_at(state.bias, 0), -1.0)
    if segment.unchanged_s > _FROZEN_S and (dot(rate, rate) > _FROZEN_RATE_RAD_S**2 or dot(acc, acc) == 0.0):
        segment.fault = FROZEN
    saturated = max(abs(gyr[0]), abs(gyr[1]), abs(gyr[2])) >= segment.full_scale_rad_s
    orientation = step_orientation(state, (math.nan, math.nan, math.nan) if saturated else gyr, acc)
    if state.gap_s > LONGEST_GAP_S:
        segment.fault = SATURATED if saturated else GAP
    return orientation


@inlined
def _keep_pose(arm: Record, segment: Record, orientation: Quaternion, gyr: Vector, acc: Vector) -> None:
    if arm.by_paper:
        to_segment = inverse(load(segment.mounting))
        step_paper(segment.paper, rotate(to_segment, gyr), rotate(to_segment, acc))
        orientation = paper_orientation(segment.paper)
    else:
        orientation = multiply(load(segment.heading), multiply(orientation, load(segment.mounting)))
    pose = segment.poses[segment.pose_count % KEPT]
    pose[_POSE_TIME] = segment.time_s
    store(pose[_POSE_QUATERNION:], orientation)
    pose[_POSE_ROLL] = math.nan if segment.fault else segment.paper.angles[0]
    segment.pose_count += 1


@inlined
def _work_out_angles(arm: Record, before: Floats, after: Floats, fore: Floats, out: Floats) -> None:
    span_s = after[_POSE_TIME] - before[_POSE_TIME]
    share = max((fore[_POSE_TIME] - before[_POSE_TIME]) / span_s, 0.0) if span_s > 0.0 else 1.0
    out[0] = fore[_POSE_TIME]
    paper_elbow = fore[_POSE_ROLL] - before[_POSE_ROLL] - share * (after[_POSE_ROLL] - before[_POSE_ROLL])
    if math.isnan(paper_elbow):
        store(out[1:], (math.nan, math.nan, math.nan, math.nan))
        return
    a, b = load(before[_POSE_QUATERNION:]), load(after[_POSE_QUATERNION:])
    x, y, z = added((a[1], a[2], a[3]), (b[1] - a[1], b[2] - a[2], b[3] - a[3]), share)
    upper = normalised((a[0] + share * (b[0] - a[0]), x, y, z))
    if arm.by_paper:
        elbow = follow_angle(arm.joint, paper_elbow)
    else:
        elbow = step_joint(arm.joint, upper, load(fore[_POSE_QUATERNION:]))
    flexion, abduction, rotation = step_shoulder(arm.shoulder, upper)
    store(out[1:], (math.degrees(flexion), math.degrees(abduction), math.degrees(rotation), math.degrees(elbow)))


@kernel
def _pair_poses(arm: Record) -> None:
    upper, fore = arm.upper_arm, arm.forearm
    arm.next_upper = max(arm.next_upper, upper.pose_count - KEPT + 1)
    while arm.angle_count < fore.pose_count and arm.next_upper < upper.pose_count:
        pose, after = fore.poses[arm.angle_count % KEPT], upper.poses[arm.next_upper % KEPT]
        if fore.pose_count - arm.angle_count > KEPT:
            # The upper arm is so far behind that this pose has been overwritten.
            upper.fault = GAP
            store(arm.angles[arm.angle_count % KEPT], (after[_POSE_TIME], math.nan, math.nan, math.nan, math.nan))
            arm.angle_count += 1
        elif after[_POSE_TIME] < pose[_POSE_TIME]:
            arm.next_upper += 1
        else:
            before = upper.poses[max(arm.next_upper - 1, 0) % KEPT]
            _work_out_angles(arm, before, after, pose, arm.angles[arm.angle_count % KEPT])
            arm.angle_count += 1


@kernel
def process_segment(arm: Record, segment: Record, rows: Floats, count: int) -> None:
    """Fill in `ADDED_COLUMNS` of one sensor's rows. The angles are NaN while they cannot be trusted."""
    for number in range(count):
        row = rows[number * segment.width :]
        _bridge_gap(segment, row)
        gyr, acc = _read_sample(segment, row)
        orientation = _track(segment, gyr, acc)
        if arm.calibrated:
            _keep_pose(arm, segment, orientation, gyr, acc)
            _pair_poses(arm)
        out = row[segment.width - _ADDED :]
        store(out, orientation)
        trusted = arm.calibrated and arm.angle_count > 0 and not (arm.upper_arm.fault or arm.forearm.fault)
        newest = arm.angles[(arm.angle_count - 1) % KEPT]
        for column in range(len(newest)):
            out[4 + column] = newest[column] if trusted else math.nan
