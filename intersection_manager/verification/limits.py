"""Checks recorded speeds against a vehicle's own limits."""

from dataclasses import dataclass, field

SLACK = 0.01  # m/s, the precision of SUMO's outputs


@dataclass
class LimitCheck:
    """Collects the first breach of each limit by each vehicle, as (vehicle, limit) -> (time, excess in m/s)."""

    dt: float
    breaches: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)

    def observe(
        self, vehicle: str, time: float, before: float, after: float, max_accel: float, max_decel: float,
        lane_limit: float, following: float,
    ) -> None:  # fmt: skip
        """Judge a step from speed `before` to `after`. `following` is what its car-following model allowed."""
        gain = after - before
        if (
            -max_decel * self.dt - SLACK <= gain <= max_accel * self.dt + SLACK
            and after <= min(lane_limit, following) + SLACK
        ):
            return
        for limit, excess in (
            ("accel", gain - max_accel * self.dt),
            ("decel", -gain - max_decel * self.dt),
            ("speed", after - lane_limit),
            ("following", after - max(following, 0.0)),
        ):
            if excess > SLACK:
                self.breaches.setdefault((vehicle, limit), (time, excess))

    @property
    def vehicles(self) -> int:
        return len({vehicle for vehicle, _ in self.breaches})
