"""An order as a series of small choices, each of who goes next, in the fixed size that a learning agent needs."""

from collections.abc import Sequence
from math import inf
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from intersection_manager.compiled import Flags, Floats
from intersection_manager.control.policies import Approach

CANDIDATES = 8
# What is observed of each candidate, with the value that counts as 1.
FEATURES = {"present": 1, "later": 10, "delay": 20, "imposed": 20, "speed": 20, "distance": 150, "behind": 10, "led": 1}


@runtime_checkable
class Model(Protocol):
    """A trained agent, as Stable-Baselines3 gives it."""

    def predict(self, observation: Any, *, deterministic: bool) -> tuple[Any, Any]:
        """Return an action for an observation of the environment, and anything else."""


class Choices:
    """`order` holds the ids chosen so far. It is whole once there are no `candidates`.

    A candidate is a vehicle that may go next. They are listed by when they could be at the junction.
    """

    def __init__(self, vehicles: Sequence[Approach]) -> None:
        self._vehicles, self.order, ids = vehicles, list[str](), [each.id for each in vehicles]
        square = len(ids), len(ids)
        self._headway = np.array([[each.headways.get(k, -inf) for k in ids] for each in vehicles]).reshape(square)
        self._fixed = np.array([[k in each.after for each in vehicles] for k in ids], bool).reshape(square)
        meet, self._arrival = np.isfinite(self._headway), np.array([each.arrival for each in vehicles])
        self._open, self._left = (meet | meet.T) & ~self._fixed & ~self._fixed.T, np.ones(len(ids), bool)
        self._bound = np.argwhere(self._fixed & meet).tolist()
        self._delay = self._spread(np.zeros(len(ids)))
        self.candidates: list[int] = []
        self._find_candidates()

    @property
    def planned_delay(self) -> float:
        """The seconds of delay that the choices so far will cause at least."""
        return float(self._delay.sum())

    def mask(self) -> Flags:
        """Return which actions name a candidate. The first always does."""
        return np.arange(CANDIDATES) < max(len(self.candidates), 1)

    def observation(self) -> NDArray[np.float32]:
        rows, times = np.zeros((CANDIDATES, len(FEATURES))), self._arrival + self._delay
        imposed = [self._after(each).sum() - self.planned_delay for each in self.candidates]
        for action, each in enumerate(self.candidates):
            vehicle, behind = self._vehicles[each], np.count_nonzero(self._fixed[each] & self._left)
            rows[action, :4] = 1, times[each] - times[self.candidates[0]], self._delay[each], imposed[action]
            rows[action, 4:] = vehicle.speed, vehicle.distance, behind, each == min(self.candidates)
        return np.clip(rows / list(FEATURES.values()), 0, 1).astype(np.float32).ravel()

    def choose(self, action: int) -> None:
        """An action that names no candidate stands for the first."""
        if self.candidates:
            self._place(self.candidates[action if 0 <= action < len(self.candidates) else 0])
            self._find_candidates()

    def _find_candidates(self) -> None:
        """Those who have nothing to choose go at once."""
        while len(free := np.flatnonzero(self._left & ~(self._left @ self._fixed))):
            settled = free[~(self._open[free] @ self._left)]
            if len(free) > 1 and not len(settled):
                break
            self._place(int(settled[0] if len(settled) else free[0]))
        self.candidates = free[np.argsort((self._arrival + self._delay)[free], kind="stable")][:CANDIDATES].tolist()

    def _place(self, place: int) -> None:
        self._delay, self._left[place] = self._after(place), False
        self.order.append(self._vehicles[place].id)

    def _after(self, place: int) -> Floats:
        """Return everyone's least delay if a vehicle goes next."""
        return self._spread(np.maximum(self._delay, np.where(self._left, self._delay[place] + self._headway[place], 0)))

    def _spread(self, delay: Floats) -> Floats:
        for leader, follower in self._bound:
            delay[follower] = max(delay[follower], delay[leader] + self._headway[leader, follower])
        return delay


class Learned:
    """The policy of an agent that was trained in the environment."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def order(self, vehicles: Sequence[Approach]) -> Sequence[str]:
        choices = Choices(vehicles)
        while choices.candidates:
            choices.choose(int(self._model.predict(choices.observation(), deterministic=True)[0]))
        return choices.order
