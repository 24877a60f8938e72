"""One step over a radio: reports go up, the manager decides on what has arrived, and commands come down."""

from collections.abc import Callable

from intersection_manager.coordination.coordinator import Coordinator
from intersection_manager.coordination.radio.channel import Channel
from intersection_manager.coordination.radio.dispatch import Dispatcher
from intersection_manager.coordination.radio.messages import Command, Farewell, Report
from intersection_manager.coordination.radio.onboard import Onboard
from intersection_manager.coordination.radio.receiver import Receiver
from intersection_manager.roads.regions import Layout
from intersection_manager.seam import Commands, Observation


class Link:
    """`is_mute` and `is_deaf` say whether a vehicle's messages are cut off at present, to the manager and from it."""

    def __init__(
        self, coordinator: Coordinator, layout: Layout, is_mute: Callable[[str], bool], is_deaf: Callable[[str], bool]
    ) -> None:
        setup, self._coordinator, self._farewells = coordinator.traffic.setup, coordinator, dict[str, Farewell]()
        self.up = Channel[Report | Farewell](setup.radio, f"{setup.seed} up", is_mute)
        self.down = Channel[Command](setup.radio, f"{setup.seed} down", is_deaf)
        self.onboard, self._receiver = Onboard(setup, layout, coordinator.traffic), Receiver()
        self._dispatcher = Dispatcher(coordinator)

    def decide(self, world: Observation) -> Commands:
        time = world.time
        for message in self.onboard.reports(world):
            if isinstance(message, Farewell):
                self._farewells[message.id] = message
            else:
                self.up.send(message.state.id, message, time)
        self._farewells = {k: each for k, each in self._farewells.items() if not self.up.send(k, each, time)}
        heard = self._receiver.observe(self.up.arrivals(time), world)
        commands, roadside = self._dispatcher.dispatch(self._coordinator.wish(heard))
        for command in commands:
            self.down.send(command.id, command, time)
        return self.onboard.drive(self.down.arrivals(time), roadside)
