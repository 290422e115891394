"""Motion-capture poses on their way to PX4.

EKF2 resets onto any pose that lasts a second, so a false one must never be sent: silence is the safe answer.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from splinetraj_ros.flight import px4
from splinetraj_ros.flight.frames import angle_between, from_y_up, rotate
from splinetraj_ros.flight.motion import add, point_text
from splinetraj_ros.flight.settings import check, setting
from splinetraj_ros.flight.state import ZERO, Quaternion, Vector

UNIT_TOLERANCE = 0.01
CONFIRMATIONS = 3
BRIEF_FAULT = 0.1
LONG_GAP = 0.5
MEMORY = 1.0
SPEED_WINDOW = 0.1
SPEED_ALLOWANCE = 1.5
LANDING_SPEED = 1.0
MAX_ACCELERATION = 10.0
MAX_SPEED_GAIN = 4.0
MAX_TURN_RATE = 10.0
STILL = 0.05
MILLIMETRES = "for millimetres set scale to 0.001"


@dataclass(frozen=True)
class MocapSettings:
    scale: float = setting(1.0, "Metres per unit of the input; 0.001 for millimetres", (1e-6, 1e3))
    up_axis: str = setting("z", "The axis that points up, in the room and on the body", choices=("z", "y"))
    marker_offset: Vector = setting(
        ZERO, "Origin of the tracked body from the vehicle's centre: forward, left, up, in m", (-5.0, 5.0)
    )
    rate: float = setting(50.0, "Most poses sent to PX4 each second", (10.0, 250.0))
    max_range: float = setting(30.0, "Farthest a pose may be from the origin, in m", (1.0, 1e8))
    max_jump: float = setting(
        0.1, "Step, in m, beyond what motion explains, that counts as a jump", (0.01, 100.0)
    )
    max_turn: float = setting(0.35, "The same for the attitude, in rad", (0.05, 3.2))
    trust_after: float = setting(
        10.0, "Seconds that a pose which jumped and stayed must stand still to be trusted", (0.1, 3600.0)
    )
    reject_frozen: bool = setting(
        True, "Drop a pose equal to the one before; turn off for noise-free sources"
    )

    def __post_init__(self) -> None:
        check(self)


class _Pose(NamedTuple):
    time: float
    stamp: float
    position: Vector
    orientation: Quaternion


class _Peak:
    """The largest value of the last second or two."""

    def __init__(self) -> None:
        self.value = self._newer = 0.0
        self._since = -math.inf

    def note(self, now: float, value: float) -> None:
        if not 0.0 <= now - self._since < MEMORY:
            self.value, self._newer, self._since = self._newer, 0.0, now
        self.value, self._newer = max(self.value, value), max(self._newer, value)


class MocapFilter:
    """Follows the input as a chain of poses, each within reach of the last, and forwards a trusted chain.

    A jump breaks the chain. Trust returns when a later jump undoes it, or when the new chain has stood still
    for so long that the vehicle must be on the ground.
    """

    def __init__(self, settings: MocapSettings) -> None:
        self.settings = settings
        self.problem = "no pose yet"
        self.accepted = self.rejected = 0
        self._input: tuple[Vector, Quaternion] | None = None
        self._last: _Pose | None = None
        self._good: _Pose | None = None
        self._delay, self._speed = _Peak(), _Peak()
        self._speed_base = self._still_since = _Pose(-math.inf, 0.0, ZERO, Quaternion())
        self._trusted = True
        self._jumps, self._unseen_motion = ZERO, 0.0  # summed since the last trusted pose
        self._unconfirmed = CONFIRMATIONS
        self._due = -math.inf

    def age(self, now: float) -> float:
        """Seconds since the last good pose."""
        return now - self._good.time if self._good else math.inf

    def update(
        self, now: float, position: Vector, orientation: Quaternion, stamp: float = 0.0
    ) -> px4.Fields | None:
        """Take a pose as the driver gives it, with its stamp on any clock if it has one.

        Returns the fields of a ``VehicleOdometry`` when one is due.
        """
        self.problem = self._flaw(position, orientation)
        if not self.problem:
            pose = _Pose(now, stamp, *self._of_vehicle(position, orientation))
            self.problem = self._doubt(pose)
        if self.problem or self._unconfirmed:
            self.rejected += 1
            return None
        self.accepted += 1
        self._note_good(pose)
        period = 1 / self.settings.rate
        if self._due - 2 * period <= now < self._due - period / 4:
            return None
        self._due = (self._due if abs(now - self._due) < period / 2 else now) + period
        return px4.visual_odometry(pose.position, pose.orientation)

    def _flaw(self, position: Vector, orientation: Quaternion) -> str:
        """What shows in one sample alone."""
        before, self._input = self._input, (position, orientation)
        distance, norm = math.hypot(*position) * self.settings.scale, math.hypot(*orientation)
        if not math.isfinite(distance + norm):
            return "the pose is not finite: the body is occluded or has no orientation"
        if abs(norm - 1) > UNIT_TOLERANCE:
            return "the quaternion is not of unit length: the body is probably occluded"
        if distance > self.settings.max_range:
            return f"the pose is {distance:.4g} m from the origin, over max_range: {MILLIMETRES}"
        if self.settings.reject_frozen and self._input == before:
            return "the pose is frozen"
        return ""

    def _of_vehicle(self, position: Vector, orientation: Quaternion) -> tuple[Vector, Quaternion]:
        w, x, y, z = orientation
        norm = math.hypot(w, x, y, z)
        position, orientation = (
            add(ZERO, position, self.settings.scale),
            Quaternion(w / norm, x / norm, y / norm, z / norm),
        )
        if self.settings.up_axis == "y":
            position, orientation = from_y_up(position, orientation)
        return add(position, rotate(orientation, self.settings.marker_offset), -1.0), orientation

    def _doubt(self, pose: _Pose) -> str:
        """What shows against the poses before."""
        last, self._last = self._last, pose
        if last is not None:
            seconds = _between(last, pose)
            # After a late sample the stream catches up, with steps longer than their intervals. What is owed
            # is the time that the step does not account for.
            step = math.dist(last.position, pose.position)
            owed = seconds - step / self._likely_speed
            self._delay.note(pose.time, min(owed, LONG_GAP))
            limit = self.settings.max_jump + self._reach(seconds) + self._speed.value * self._delay.value
            jumped = step > limit or self._has_spun(last, pose, seconds + self._delay.value / 4)
            if jumped or (not self._trusted and seconds > LONG_GAP):
                self._begin_chain(last, pose, seconds)
        if not self._trusted:
            if math.dist(pose.position, self._still_since.position) > STILL or self._still_for(pose) < 0:
                self._still_since = pose
            if self._still_for(pose) < self.settings.trust_after:
                return f"the pose jumped, to {point_text(pose.position)}"
            self._trusted, self._speed_base = True, pose
        self._unconfirmed = max(self._unconfirmed - 1, 0)
        if self._unconfirmed and self.rejected >= CONFIRMATIONS:
            return "the pose is not steady yet" + ("" if self._good else f": {MILLIMETRES}")
        return ""

    def _begin_chain(self, last: _Pose, pose: _Pose, seconds: float) -> None:
        if self._trusted:
            self._jumps, self._unseen_motion = ZERO, 0.0
        else:  # a false pose that stands still hides the vehicle's motion, as a gap does
            self._unseen_motion += self._likely_speed * self._still_for(last)
        self._jumps = add(self._jumps, add(pose.position, last.position, -1.0))
        self._unseen_motion += self._reach(seconds)
        self._still_since = pose
        gap = self.age(pose.time)
        self._trusted = self._good is None or (
            math.hypot(*self._jumps) <= self.settings.max_jump + self._unseen_motion
            and not self._has_spun(self._good, pose, max(gap, seconds))
        )
        self._unconfirmed = 0 if gap < BRIEF_FAULT else CONFIRMATIONS

    @property
    def _likely_speed(self) -> float:
        return max(SPEED_ALLOWANCE * self._speed.value, LANDING_SPEED)

    def _reach(self, seconds: float) -> float:
        """How far the vehicle can have gone, from its last known speed."""
        return (self._likely_speed + min(MAX_ACCELERATION * seconds / 2, MAX_SPEED_GAIN)) * seconds

    def _has_spun(self, start: _Pose, end: _Pose, seconds: float) -> bool:
        turn = angle_between(start.orientation, end.orientation)
        return turn > self.settings.max_turn + MAX_TURN_RATE * seconds

    def _still_for(self, pose: _Pose) -> float:
        return pose.time - self._still_since.time

    def _note_good(self, pose: _Pose) -> None:
        self._good, base = pose, self._speed_base
        if not 0.0 <= pose.time - base.time < SPEED_WINDOW:
            seconds = max(_between(base, pose), SPEED_WINDOW)
            self._speed.note(pose.time, math.dist(pose.position, base.position) / seconds)
            self._speed_base = pose


def _between(earlier: _Pose, later: _Pose) -> float:
    """Seconds by arrival or by stamp, whichever is longer: arrivals bunch, and stamps can stand still."""
    stamped = later.stamp - earlier.stamp
    return max(later.time - earlier.time, stamped if stamped < 2 * MEMORY else 0.0, 0.0)
