"""What the control of a run has to tell its summary."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from intersection_manager.coordination.causes import Causes, Offences
from intersection_manager.interlocking.tower import Breach


@dataclass
class Findings:
    """`invariants` counts the breaches of each, and is None where no interlocking runs."""

    managed: int = 0  # vehicles
    takeover_distance: float = 0.0
    slowed: int = 0  # departures
    delayed: int = 0
    unsafe: int = 0
    longest_crossing_wait: float = 0.0
    stuck: Sequence[str] = ()
    causes: Causes = field(default_factory=Causes)
    offences: Offences = field(default_factory=lambda: Offences(Causes()))
    invariants: Counter[str] | None = None
    breaches: Sequence[Breach] = ()
    recoveries: Counter[str] = field(default_factory=Counter)
