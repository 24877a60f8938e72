"""Runs the environment's episodes, in a process of their own: libsumo holds one simulation in a process.

Pickles go both ways. In come an `Episode`, or an order. Out go a `Question`, an `Ending`, or an error.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import IO, Any, NamedTuple

from intersection_manager.control.policies import Approach
from intersection_manager.errors import InputError, SimulationError
from intersection_manager.files import seconds
from intersection_manager.roads.network import Network
from intersection_manager.roads.regions import Layout
from intersection_manager.simulation.runs import Run, simulate
from intersection_manager.simulation.settings import Settings
from intersection_manager.sumo_io.formats.configuration import Configuration, read_configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.simulator import SumoSimulator


class Episode(NamedTuple):
    config: str
    sumo_options: tuple[str, ...]
    seconds: float | None
    settings: Settings
    seed: int


class Question(NamedTuple):
    """`delay` is that of all vehicles so far, in seconds."""

    vehicles: Sequence[Approach]
    delay: float


class Ending(NamedTuple):
    summary: dict[str, Any]
    delay: float


class _Abandoned(BaseException):
    """Ends an episode from within its policy, without being taken for an error of that."""

    def __init__(self, episode: Episode | None) -> None:
        self.episode = episode


class Agent:
    """The policy that asks the other process."""

    def __init__(self, inbox: IO[bytes], outbox: IO[bytes]) -> None:
        self._inbox, self._outbox = inbox, outbox

    def ask(self, message: object) -> Any:
        """Return the answer, or None if the other process has gone."""
        with suppress(EOFError, OSError):
            pickle.dump(message, self._outbox)
            self._outbox.flush()
            return pickle.load(self._inbox)
        return None

    def order(self, vehicles: Sequence[Approach]) -> Sequence[str]:
        answer = self.ask(Question(vehicles, self._trips.total_delay()))
        if not isinstance(answer, list):
            raise _Abandoned(answer)
        return answer

    def play(self, episode: Episode) -> Ending:
        configuration, network = _scenario(*episode[:3])
        run = Run(configuration, network, replace(episode.settings, policy=self), seed=episode.seed, beside=self._meet)
        return Ending(simulate(run), sum(trip.delay for trip in run.trips))

    def _meet(self, sumo: SumoSimulator, _: Layout) -> Callable[[], None]:
        self._trips = sumo.trips
        return lambda: None


@cache
def _scenario(config: str, options: tuple[str, ...], length: float | None) -> tuple[Configuration, Network]:
    configuration = read_configuration(config, options)
    if length is not None:
        begin, end = (seconds(configuration.options.get(k, usual), k) for k, usual in (("begin", "0"), ("end", "-1")))
        shorter = {"end": str(begin + length if end < 0 else min(end, begin + length))}
        configuration = read_configuration(config, configuration.command(shorter)[2:])
    return configuration, read_network(configuration.network)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    agent = Agent(sys.stdin.buffer, os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # SUMO prints there
    episode = agent.ask(None)
    while episode:
        try:
            episode = agent.ask(agent.play(episode))
        except _Abandoned as abandoned:
            episode = abandoned.episode
        except (InputError, SimulationError) as error:
            episode = agent.ask(error)
