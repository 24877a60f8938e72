"""The environment. docs/learning.md explains what is observed."""

import os
import pickle
import subprocess
import sys
import weakref
from collections.abc import Sequence
from contextlib import suppress
from math import isfinite
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from intersection_manager.api.running import demo_configuration
from intersection_manager.compiled import Flags
from intersection_manager.control.choices import CANDIDATES, FEATURES, Choices
from intersection_manager.errors import InputError, SimulationError
from intersection_manager.files import PathLike
from intersection_manager.learning.episodes import Ending, Episode, Question
from intersection_manager.simulation.faults import read_faults
from intersection_manager.simulation.settings import Settings
from intersection_manager.sumo_io.formats.configuration import read_configuration

Observed = NDArray[np.float32]
Info = dict[str, Any]
_SERVE = "from intersection_manager.learning.episodes import serve; serve()"


class IntersectionEnv(gymnasium.Env[Observed, np.int64]):
    """Each action names the vehicle that goes next. The reward is minus the seconds of delay since the last one.

    An episode lasts `seconds`, or with None as long as the scenario. `settings` are keywords of `run`.
    """

    def __init__(
        self, config: PathLike | None = None, *, seconds: float | None = 300.0, sumo_options: Sequence[str] = (),
        faults: PathLike | None = None, render_mode: None = None, **settings: Any,
    ) -> None:  # fmt: skip
        if seconds is not None and not (isfinite(seconds) and seconds > 0):
            raise InputError(f"An episode would last {seconds} s. Give a positive number, or None.")
        options = tuple(map(str, sumo_options))
        path = read_configuration(config or demo_configuration(), options).path
        chosen = Settings(policy="fcfs", faults=read_faults(faults) if faults else (), **settings)
        chosen.refuse_ignored()
        self._episode, self._folder = Episode(str(path), options, seconds, chosen, 0), os.getcwd()
        self.observation_space = gymnasium.spaces.Box(0, 1, (CANDIDATES * len(FEATURES),), np.float32)
        self.action_space = gymnasium.spaces.Discrete(CANDIDATES)
        self._process: subprocess.Popen[bytes] | None = None
        self._choices, self._delay, self._paid, self._summary = Choices(()), 0.0, 0.0, Info()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Observed, Info]:
        """A `seed` is SUMO's too, so that `run` meets the same traffic. Without one, it is drawn from the last."""
        super().reset(seed=seed)
        if self._process is None:
            pipe = subprocess.PIPE
            self._process = subprocess.Popen([sys.executable, "-c", _SERVE], stdin=pipe, stdout=pipe, cwd=self._folder)
            self._end = weakref.finalize(self, _end, self._process)
            self._exchange(None)
        self._paid, self._summary, seed = 0.0, {}, int(self.np_random.integers(2**31) if seed is None else seed % 2**31)
        self._advance(self._episode._replace(seed=seed))
        return self._choices.observation(), self._info()

    def step(self, action: np.int64) -> tuple[Observed, float, bool, bool, Info]:
        if self._process is None:
            raise gymnasium.error.ResetNeeded("Call reset() before step().")
        self._choices.choose(int(action))
        if not (self._choices.candidates or self._summary):
            self._advance(self._choices.order)
        reward, self._paid, summary = self._paid - self._delay, self._delay, self._summary
        # An episode that a gridlock ends is cut short too: it would be a gain if no delay were to follow it.
        cut = bool(summary and summary["vehicles"]["unfinished"])
        info = self._info() | ({"summary": summary} if summary else {})
        return self._choices.observation(), reward, bool(summary) and not cut, cut, info

    def action_masks(self) -> Flags:
        """Return which actions name a vehicle. Any other stands for the first."""
        return self._choices.mask()

    def close(self) -> None:
        if self._process:
            self._end()
            self._process = None

    def _info(self) -> Info:
        mask = self.action_masks().astype(np.int8)
        return {"action_mask": mask, "delay": self._delay, "planned_delay": self._choices.planned_delay}

    def _advance(self, message: object) -> None:
        """Go on until there is something to choose, or the episode ends."""
        while True:
            answer = self._exchange(message)
            ended, self._delay = isinstance(answer, Ending), answer.delay
            self._choices = Choices(answer.vehicles if isinstance(answer, Question) else ())
            if ended:
                self._summary = answer.summary
            if ended or self._choices.candidates:
                return
            message = self._choices.order

    def _exchange(self, message: object) -> Any:
        assert self._process
        inbox, outbox = self._process.stdout, self._process.stdin
        assert inbox
        assert outbox
        try:
            if message is not None:
                pickle.dump(message, outbox)
                outbox.flush()
            answer = pickle.load(inbox)
        except (EOFError, OSError):
            self.close()
            raise SimulationError("The simulation's process died. Call reset() for a new one.") from None
        except BaseException:  # such as Ctrl-C, after which the answers would be out of step
            self.close()
            raise
        if isinstance(answer, Exception):
            raise answer
        return answer


def _end(process: "subprocess.Popen[bytes]") -> None:
    """Without its pipes it closes SUMO and ends."""
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    with suppress(subprocess.TimeoutExpired):
        process.wait(5)
    process.kill()
    process.wait()
