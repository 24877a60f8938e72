"""Clears the junctions before their own control takes over, which knows nothing of the priorities in force."""

from math import inf

from intersection_manager.coordination.traffic import Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.safety.conflicts import STOP_LINE
from intersection_manager.safety.vehicles import STANDING

_PATIENCE, _LONGEST = 8.0, 30.0  # s after which those who stand in a junction are left there, and then all
_SPARE = 0.5  # m before a junction by which a vehicle must be able to stop, to be left to a signal


class Handover:
    """Nobody enters a junction who can still stop before it. `held` are their traversals."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._since, self.held = traffic, inf, dict[Traversal, float]()

    @property
    def begun(self) -> bool:
        return self._since < inf

    def clear(self) -> bool:
        """Begin if need be, and say whether all are out of the junctions and can stop for any light."""
        self._since = min(self._since, self._traffic.now.time)
        lasted, speeds = self._traffic.now.time - self._since, self.hold()
        return lasted > _LONGEST or not speeds or (lasted > _PATIENCE and max(speeds) < STANDING)

    def hold(self) -> list[float]:
        """Call it in each step. Return the speeds of those who are crossing, or cannot help it."""
        if not self.begun:
            return []
        traffic, speeds, held = self._traffic, list[float](), dict[Traversal, float]()
        for region, members in traffic.members.items():
            for slot, (track, way) in members.items():
                speed, length = track.state.speed, track.state.type.footprint.length
                stop = way.position + speed * (traffic.dt + speed / (2 * way.vehicle.max_decel))
                ahead = [zone.entry for zone in way.vehicle.zones if way.position < zone.exit + length]
                lines = (max(entry - STOP_LINE, stop) for entry in ahead if stop < entry - _SPARE * (speed > STANDING))
                if (line := self.held.get(way) or next(lines, None)) is not None:
                    held[way] = line
                    traffic.schedules[region].restrain(slot, line)
                if ahead and (line is None or line > ahead[0] or way.position > line + _SPARE):
                    speeds.append(speed)
        self.held = held
        return speeds
