"""Turns the manager's orders and plans into commands that are safe whichever of them arrive.

Of each pair, one is bound to stay clear of the other in every command that it may be following. So where a priority
turns round, the old follower stays bound until the new one has acknowledged that it is, and that it can keep to that.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints
from intersection_manager.coordination.coordinator import Coordinator
from intersection_manager.coordination.radio.messages import Command, Piece, Scene
from intersection_manager.coordination.supervision import Wishes
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.regions import Region
from intersection_manager.safety.conflicts import COMPONENTS, NONE, bound
from intersection_manager.safety.supervisor import UNSAFE
from intersection_manager.seam import Commands

_STRIDES = 2  # steps that someone on foot keeps short of their bound
_SLOWER = 1e-3  # m/s of rounding


@dataclass
class _Ledger:
    """By leader, follower and component: the stamp from which all commands have bound the follower, or inf.

    It is `kept` once the follower has acknowledged one of these.
    """

    names: list[str]
    members: list[object]
    since: Floats
    kept: Flags

    def rearranged(self, names: list[str], members: list[object]) -> tuple["_Ledger", Flags]:
        """Return it for a new order, and who is new to that. One on a new path may still follow its old commands."""
        places = {name: place for place, name in enumerate(self.names)}
        old = np.array([places.get(name, -1) for name in names], np.int64)
        if names == self.names and all(k is each for k, each in zip(members, self.members, strict=True)):
            return self, old < 0
        since = np.pad(self.since, ((0, 1), (0, 1), (0, 0)), constant_values=inf)[old[:, None], old]
        kept = np.pad(self.kept, ((0, 1), (0, 1), (0, 0)))[old[:, None], old]
        moved = np.array(
            [k >= 0 and self.members[k] is not each for k, each in zip(old.tolist(), members, strict=True)]
        )
        pairs = moved[:, None] | moved
        since[pairs], kept[pairs] = since[pairs].min(axis=1)[:, None], kept[pairs].any(axis=1)[:, None]
        return _Ledger(names, members, since, kept), old < 0


class _Orders(NamedTuple):
    """One region's, by place in its order. `told` is who says that they can yield, and who cannot."""

    scene: Scene
    rules: Ints
    bound_to: Flags
    hurries: list[bool]
    alarms: list[bool]
    told: tuple[Flags, Flags]


class Dispatcher:
    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator, self._traffic, self._ledgers = coordinator, coordinator.traffic, dict[Region, _Ledger]()
        self._steps = ceil(self._traffic.setup.radio.lasts / self._traffic.dt - 1e-6) + 2
        self._copies, self._numbers = dict[Traversal, tuple[int, Traversal]](), count()

    def dispatch(self, wishes: Wishes) -> tuple[list[Command], Commands]:
        """Return what goes over the air, and what is done at the roadside."""
        pieces, held = defaultdict[str, list[Piece]](list), list(wishes.held)
        before, self._ledgers, copies, self._copies = self._ledgers, {}, self._copies, {}
        traffic, wanted, orders = self._traffic, self._traffic.board.wanted(), dict[Region, _Orders]()
        for region in traffic.busy():
            for way in (way for _, way in traffic.members[region].values()):
                self._copies[way] = copies.get(way) or (next(self._numbers), way.copy())
            orders[region] = self._orders(region, wanted, before.get(region))
        safe, _ = traffic.board.supervised(wanted, [traffic.schedules[region].number for region in wishes.alarms])
        for region, own in orders.items():
            for name, piece in self._pieces(region, own, safe[traffic.schedules[region].cells], wishes, held):
                pieces[name].append(piece)
        traffic.board.advance(safe)
        for name in (name for name, status in self._traffic.now.statuses.items() if status.stamp > -inf):
            pieces.setdefault(name, [])  # one that is in no order any more is told so
        roadside = Commands(postponed=tuple(wishes.postponed), held=tuple(held), lights=wishes.lights)
        self._coordinator.supervisor.last = roadside
        return [Command(name, self._traffic.now.time, tuple(own)) for name, own in pieces.items()], roadside

    def _orders(self, region: Region, wanted: Floats, ledger: _Ledger | None) -> _Orders:
        """It also fits `wanted` to the human drivers."""
        schedule, scene = self._traffic.schedules[region], self._scene(region)
        rules = schedule.rules.take(schedule.order, 0).take(schedule.order, 1)
        bound_to, able, unable = self._bind(region, scene, rules, ledger)
        hurries = alarms = [False] * len(schedule.order)
        if scene.cars["human"].any():
            guarded = self._coordinator.supervisor.evade(region)
            wanted[schedule.cells] = np.minimum(np.where(guarded.hurries, inf, wanted[schedule.cells]), guarded.caps)
            bound_to, hurries, alarms = bound_to | guarded.heeds, guarded.hurries.tolist(), guarded.brakes.tolist()
        return _Orders(scene, rules, bound_to, hurries, alarms, (able, unable))

    def _pieces(
        self, region: Region, orders: _Orders, safe: Floats, wishes: Wishes, held: list[str]
    ) -> list[tuple[str, Piece]]:
        traffic, schedule, members = self._traffic, self._traffic.schedules[region], self._traffic.members[region]
        (scene, rules, bound_to, hurries, alarms, told), slots, found = orders, schedule.order.tolist(), []
        followers, leaders, components = np.nonzero(bound_to.transpose(1, 0, 2))
        rows = np.column_stack([leaders, rules[leaders, followers, components]])
        ends = np.searchsorted(followers, np.arange(len(slots) + 1)).tolist()
        speeds, doomed = (
            safe.tolist(),
            (safe < scene.cars["speed"] - scene.cars["decel"] * traffic.dt - _SLOWER).tolist(),
        )
        plans = schedule.plans[schedule.order, schedule.step : schedule.step + self._steps]
        for place, slot in enumerate(slots):
            bounds, name = rows[ends[place] : ends[place + 1]], scene.names[place]
            if slot in members:
                way, alarm = members[slot][1], alarms[place] or doomed[place]
                lane = way.steps[way.changes[0].step].left if way.changes else None
                cleared = not lane or self._coordinator.supervisor.is_cleared(name, lane, way)
                rest = scene, place, plans[place], bounds, cleared, hurries[place], alarm
                origin, copy = self._copies[way]
                found.append((name, Piece(origin, copy, *rest)))
            elif schedule.vehicles[slot].walks and _must_stand(scene, place, bounds, speeds[place], traffic.dt):
                held += {name.removeprefix("person ")} - wishes.excused
        schedule.hear(*told)
        return found

    def _scene(self, region: Region) -> Scene:
        schedule, members = self._traffic.schedules[region], self._traffic.members[region]
        cars, slots = schedule.cars.take(schedule.order), schedule.order.tolist()
        least, cars["lag"] = np.column_stack([cars["position"], cars["speed"]]), 0
        for place, slot in enumerate(slots):
            if slot in members:
                least[place] = self._coordinator.reckoning.of(members[slot][1]).least
        return Scene([schedule.vehicles[slot].id for slot in slots], cars, least, schedule.pool)

    def _bind(self, region: Region, scene: Scene, rules: Ints, old: _Ledger | None) -> tuple[Flags, Flags, Flags]:
        """Return who is bound to whom now, human drivers aside, and who says that they can yield, or cannot."""
        schedule, now, names = self._traffic.schedules[region], self._traffic.now, list(scene.names)
        empty = _Ledger([], [], np.empty((0, 0, COMPONENTS)), np.empty((0, 0, COMPONENTS), bool))
        ledger, new = (old or empty).rearranged(names, [schedule.vehicles[slot] for slot in schedule.order.tolist()])
        statuses = [now.statuses.get(name) for name in names]
        acknowledged = ledger.since <= np.array([each.stamp if each else now.time for each in statuses])[:, None]
        unable = np.zeros((len(names), len(names)), bool)
        for place, status in enumerate(statuses):
            if status and status.unkept:
                unable[:, place] = [name in status.unkept for name in names]
        ours, kept = ~scene.cars["human"], ledger.kept | (acknowledged & ~unable[:, :, None])
        live = (rules != NONE) & (ours[:, None] & ours)[:, :, None]
        first, was = schedule.first.take(schedule.order, 0).take(schedule.order, 1), ledger.since < inf
        if new.any():  # a newcomer waits for those whom it can, even if it is to go before them
            was = was | (new & (schedule.abilities() != UNSAFE))[:, :, None]
        bound_to = live & (first | (was & ~kept.transpose(1, 0, 2)))
        ledger.since, ledger.kept = np.where(bound_to, np.minimum(ledger.since, now.time), inf), kept & bound_to
        self._ledgers[region], able = ledger, live.any(axis=2) & (ledger.kept == live).all(axis=2)
        return np.asarray(bound_to), np.asarray(able), np.asarray(unable & live.any(axis=2))


def _must_stand(scene: Scene, place: int, bounds: Ints, speed: float, dt: float) -> bool:
    walker = scene.cars[place]
    limits = (bound(scene.pool, rule, scene.least[leader, 0]) for leader, rule in bounds.tolist())
    return bool(
        speed < walker["top"] - _SLOWER or walker["position"] + _STRIDES * walker["top"] * dt > min(limits, default=inf)
    )
