"""What the car-following models say about the places and speeds that a departing vehicle could take."""

from collections.abc import Iterable
from math import inf

from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.verification.limits import SLACK

_GENTLE = 0.7  # the share of its `decel` that a model should ask for at once; it may ask for more later


class Neighbours:
    """The leader of `car` within `reach`, and those of the `driven` vehicles that follow it.

    `room` is the gap to that leader. A `shift` is in metres forwards from where `car` is.
    """

    def __init__(self, traffic: Traffic, car: Car, driven: Iterable[Car], reach: float) -> None:
        self._traffic, self._car, leader_of = traffic, car, traffic.sumo.vehicle.getLeader
        name, gap = leader_of(car.id, reach) or ("", 0.0)
        self._leader = traffic.by_id.get(name)
        self.room: float = gap if name else inf
        self._followers = [
            (other, found[1])
            for other in driven
            if other.speed > 0 and (found := leader_of(other.id, 0.0)) and found[0] == car.id
        ]

    def lead(self, speed: float, leeway: float) -> float:
        """Return how much of `leeway` it takes for the faster ones behind to brake gently."""
        shift = 0.0
        for other, gap in self._followers:
            while (
                shift + 1 < leeway
                and other.speed > speed
                and self._excess(other, other.speed, self._car, speed, gap + shift, _GENTLE) > 0
            ):
                shift += 1
        return shift

    def between(self, speed: float, leeway: float) -> float:
        """Return the shift within `leeway` that shares the gap best between the vehicle and those behind."""
        strains = [self.strain(speed, shift) for shift in range(max(int(leeway), 0) + 1)]
        least = min(strains)
        best = [shift for shift, strain in enumerate(strains) if strain == least]
        return float(best[len(best) // 2])

    def strain(self, speed: float, shift: float) -> float:
        """Return by how many m/s a model would want its vehicle slower than its `decel` can make it in a step."""
        excess = [self._excess(other, other.speed, self._car, speed, gap + shift) for other, gap in self._followers]
        if self._leader and speed > 0:
            excess.append(self._excess(self._car, speed, self._leader, self._leader.speed, self.room - shift))
        return max((each for each in excess if each > SLACK), default=0.0)

    def _excess(
        self, car: Car, speed: float, leader: Car, leader_speed: float, gap: float, share: float = 1.0
    ) -> float:
        least = speed - share * car.build.max_decel * self._traffic.dt
        return least - max(self._traffic.speed_behind(car, speed, leader, leader_speed, gap), 0.0)


def safe_gap(car: Car, speed: float) -> float:
    """Return the gap that a vehicle wants before a standing one."""
    return speed * (car.build.headway + speed / (2 * car.build.max_decel))
