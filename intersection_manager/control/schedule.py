"""The vehicles of one region: their states, priorities and plans. Nothing else writes these."""

from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints
from intersection_manager.control.board import CELL, COUNT, STEP, Board, Share
from intersection_manager.control.profiles import plan_profiles, rewind
from intersection_manager.control.tracking import estimate, held_up, see, undisturbed
from intersection_manager.planning.event.ordering import respecting
from intersection_manager.safety.conflicts import COMPONENTS, NONE
from intersection_manager.safety.give_way import give_way
from intersection_manager.safety.humans import Guarded, guard
from intersection_manager.safety.obstacles import Graze, Obstacle, Sweeps, grazes
from intersection_manager.safety.priorities import (
    abilities,
    drop_passed,
    fixed_priorities,
    in_force,
    least_abilities,
    split,
    with_leaders,
)
from intersection_manager.safety.supervisor import ABLE, TIGHT, UNSAFE
from intersection_manager.safety.vehicles import Vehicle, record

_CLOSED_UP = 2.0  # m before its junction at which a vehicle waits where a run-up would take others' room


@cache
def backward(count: int) -> Flags:
    """Return the pairs in which a later vehicle would go first."""
    return np.tri(count, k=-1, dtype=bool)


class Offer(NamedTuple):
    """A place in the order. `rules[0]` are the newcomer's as leader, and `rules[1]` as follower, by place in it."""

    vehicle: Vehicle
    position: float
    speed: float
    rules: Ints
    leads: Flags
    worst: int  # the least ability of a follower in any of its pairs
    unsafe: list[int]  # the slots of those with whom no priority is safe
    cyclic: bool  # whether it must go before someone whom it must also follow, directly or not


class Schedule:
    """Each vehicle has a slot, which indexes the read-only `cars`, `plans` and two axes of `rules` and `first`.

    `first[i, j, k]` says that i goes before j in component k of their collision set, under the rule `rules[i, j, k]`.
    `order` lists the slots in use so that priorities point forwards, as far as any order can.
    `clash[i, j]` says that two need signals which cannot be green together.
    `plans[i, step]` is the planned position and speed for the present. Methods that take or return a
    matrix of pairs index it by place in `order`.
    """

    def __init__(self, board: Board, *, lag: float = 0.0) -> None:
        self.board, self.conflicts = board, board.conflicts
        self.dt, self.euler, self._lag = board.dt, board.euler, round(lag / board.dt)
        self.number = board.enrol(self._take)
        self._told: Ints = np.empty((0, 0), np.int64)  # 1 where a follower says that it can yield, -1 where it cannot
        self.vehicles: dict[int, Vehicle] = {}
        self.order: Ints = np.empty(0, np.int64)
        self.clash: Flags = np.empty((0, 0), bool)
        self._crops: Floats = np.empty((0, 0))  # as `guard` takes them
        self.runs: Floats = self.plans.copy()
        self.revisions: Ints = np.empty(0, np.int64)  # how often each slot has had a holding profile
        self._free: list[int] = []
        self._resting, self._insisting = set[int](), set[int]()
        self.wary = False  # whether any member is held back for an obstacle

    def _take(self, share: Share) -> None:
        self._row, self._cars, self._listed, self.plans, self.rules, self.first = share
        self.cars = self._cars.view()
        self.cars.flags.writeable, self.sweeps = False, Sweeps(self.conflicts)
        self._spans: Ints | None = None

    @property
    def step(self) -> int:
        return int(self._row.item(STEP))

    @property
    def cells(self) -> Ints:
        """The members' cells of the board, in `order`."""
        return np.asarray(self._row.item(CELL) + self.order)

    @property
    def pool(self) -> Floats:
        return self.conflicts.pool

    def abilities(self) -> Ints:
        """Return at [a, b] how well b could yield to a in all their components."""
        least = least_abilities(self._cars, self.order, self.rules, self.pool, self.dt, self.euler)
        if self._told.any():
            told = self._pairs(self._told)
            least = np.where(told < 0, UNSAFE, np.maximum(least, TIGHT * told))
        return least

    def priorities(self) -> Flags:
        """Return who goes before whom in any component that is still ahead."""
        return in_force(self.order, self.rules, self.first)

    def clashes(self, slot: int) -> list[Vehicle]:
        """Return those who go before a member that cannot stay clear of them."""
        unsafe = (self.priorities() & (self.abilities() == UNSAFE))[:, self.order == slot][:, 0]
        return [self.vehicles[other] for other in self.order[unsafe].tolist()]

    def held_up(self) -> Flags:
        """Return who cannot go now, whatever their priority."""
        return held_up(self._cars, self.order)

    def undisturbed(self) -> bool:
        """Say whether all are vehicles that can go, and keep to their plans."""
        return undisturbed(self._cars, self.order, self.plans, self.step)

    def fixed(self) -> Flags:
        """Return the priorities that cannot change."""
        first, able = self.priorities(), self.abilities()
        fixed = fixed_priorities(able, first)
        walks, shy = self.cars["walks"][self.order], (self.cars["shy"] & ~self.cars["human"])[self.order]
        if walks.any():  # no vehicle stops in a junction for someone new, unless it is behind a driver who has
            humans = self.cars["human"][self.order]
            stopped = with_leaders(humans & self.cars["stalled"][self.order], fixed.T) & ~humans
            fixed |= first & (self._inside(stopping=False) & ~stopped)[:, None] & walks & ~fixed.T
        if shy.any():  # nor for another vehicle, since drivers count on its passing
            inside = self._inside(stopping=True)
            fixed |= first & (inside & shy & ~self.held_up())[:, None] & (shy & ~inside) & ~fixed.T
        if self._resting:
            fixed |= np.isin(self.order, list(self._resting)) & (first | first.T) & (able == ABLE) & ~fixed.T
        for place in np.flatnonzero(np.isin(self.order, list(self._insisting))) if self._insisting else ():
            ahead = with_leaders(self.order == self.order[place], fixed)
            fixed[place] |= (first[place] | first[:, place]) & (able[place] == ABLE) & ~ahead
        return fixed

    def planned(self, slot: int, steps: int) -> tuple[float, float]:
        """Return a member's planned position and speed so many steps from now."""
        position, speed = self.plans[slot, min(self.step + steps, self.plans.shape[1] - 1)].tolist()
        return position, speed

    def add(self, offer: Offer) -> int:
        """Take in a vehicle on an offer that has just been made, give it a plan, and return its slot."""
        slot, others = self._free.pop() if self._free else self._grow(), self.order
        self._cars[slot], self.vehicles[slot] = record(offer.vehicle, offer.position, offer.speed), offer.vehicle
        self._cars["lag"][slot] = self._lag * (not offer.vehicle.walks)
        self.rules[slot, others], self.rules[others, slot] = offer.rules
        self._crops[slot] = -inf
        self.first[slot, others], self.first[others, slot] = offer.leads, ~offer.leads
        self._spans = None
        self._arrange(np.append(others, slot))
        if offer.leads.any():
            self.drop_passed()
            self.settle()
        else:
            self.plan(self.order[-1:])
        return slot

    def settle(self) -> None:
        """Put into force at once the priorities that have just become fixed."""
        fixed = self.fixed()
        self.reorder(np.arange(len(fixed)), fixed)
        self.plan(self.order)

    def seat(self, human: Vehicle, position: float, speed: float, slot: int = -1) -> int:
        """Put a human driver last in the order, or on a new path at their place in it, and return their slot."""
        if slot < 0:
            slot = self._free.pop() if self._free else self._grow()
            self._arrange(np.append(self.order, slot))
        self._cars[slot], self.vehicles[slot] = record(human, position, speed), human
        place = int(np.argmax(self.order == slot))
        others = np.delete(self.order, place)
        rules = np.array([self.conflicts.between(human, self.vehicles[k]) for k in others.tolist()], np.int64)
        self.rules[slot, others], self.rules[others, slot] = rules.reshape(-1, 2, COMPONENTS).transpose(1, 0, 2)
        self._crops[:, slot], leads = -inf, (np.arange(len(others)) >= place)[:, None]
        self.first[slot, others], self.first[others, slot] = leads, ~leads
        self.drop_passed()
        return slot

    def sight(self, slots: Ints, rows: Floats, *, stepped: bool) -> None:
        """Take in those who take no command. A row holds position, speed, whether stalled, and a `Sighting`."""
        see(self._cars, slots, rows, stepped)

    def enter(self, slot: int, time: float) -> None:
        """Note that a vehicle has just entered a lane in a junction."""
        self._cars["entered"][slot] = time

    def urge(self, slot: int) -> None:
        """Let a vehicle into its next junction before drivers who can well brake for it."""
        car = self._cars[slot]
        car["urged"] = next((end for _, _, end in car["zones"][: car["zone_count"]] if end > car["position"]), -inf)

    def signal(self, slot: int, ready: float, yellow: float) -> None:
        """Say when a walker's crossing can show green, and how long its yellow lasts."""
        self._cars["ready"][slot], self._cars["yellow"][slot] = ready, yellow

    def note_clashes(self, slots: Ints, clash: Flags) -> None:
        self.clash[:] = False
        self.clash[slots[:, None], slots] = clash

    def guard(self) -> Guarded:
        """Return what human drivers ask of the vehicles that we drive, and these of the signals, in `order`."""
        while True:
            pairs = self.rules, self.first, self.pool, self._crops
            found = Guarded(*guard(self._cars, self.order, *pairs, self.plans, self.step, self.dt, self.euler))
            if not found.troubled or not (tangled := found.tangled >= 0).any():
                return found
            for slot, driver in zip(self.order[tangled].tolist(), found.tangled[tangled].tolist(), strict=True):
                self._crop(slot, driver)

    def _crop(self, slot: int, driver: int) -> None:
        """Leave out what a vehicle and a driver have passed, of a set that holds all the driver's ways."""
        car, its = self._cars[slot], float(self._cars["position"][driver])
        pair, at = (self.vehicles[slot], self.vehicles[driver]), float(car["position"] - car["doubt"])
        stop = float(car["position"] + car["speed"] ** 2 / (2 * car["decel"]))
        self.rules[slot, driver], self.rules[driver, slot] = self.conflicts.remaining(*pair, at, its, stop)
        leads = self.first[slot, driver].any()  # the components are new
        self.first[slot, driver], self.first[driver, slot] = leads, not leads
        self._crops[slot, driver] = car["position"] + its

    def remove(self, slot: int) -> None:
        del self.vehicles[slot]
        self.rules[slot, :] = self.rules[:, slot] = NONE
        self.clash[slot, :] = self.clash[:, slot] = False
        self._spans = None
        self._arrange(self.order[self.order != slot])
        self._free.append(slot)
        self._resting.discard(slot)
        self._insisting.discard(slot)
        self._told[slot, :] = self._told[:, slot] = 0

    def estimate(self, slots: Ints, rows: Floats) -> None:
        """Take in those who report over a radio. A row holds position, speed, `doubt`, and whether stalled."""
        estimate(self._cars, slots, rows, self.dt)

    def hear(self, able: Flags, unable: Flags) -> None:
        """Take in which followers say that they can yield to which leaders, or cannot. That outweighs any estimate."""
        self._told[self.order[:, None], self.order] = np.where(unable, -1, able)

    def locate(self, slot: int, position: float, stalled: bool) -> None:
        """Take in where a walker is, who has no speed between standing and their own pace."""
        self._cars["position"][slot], self._cars["stalled"][slot] = position, stalled

    def weigh(self, slot: int, due: float, weight: float, blocked: bool = False) -> None:
        """Set when a member should enter its junction, what its delay counts, and whether it has no room to."""
        self._cars["due"][slot], self._cars["weight"][slot], self._cars["blocked"][slot] = due, weight, blocked

    def rank(self, slot: int, extra: float) -> None:
        """Set by how much more than 1 a member's delay counts, for its own priority and that of those behind it."""
        self._cars["rank"][slot] = extra

    def rest(self, slot: int, resting: bool) -> None:
        """Say whether a vehicle has halted for long. It then gives way to all that it can."""
        (self._resting.add if resting else self._resting.discard)(slot)

    def insist(self, slot: int, insisting: bool) -> None:
        """Say whether a vehicle goes before all who can give way to it, whatever the policy."""
        (self._insisting.add if insisting else self._insisting.discard)(slot)

    def close_up(self, slot: int) -> None:
        """Make a vehicle wait right before its next junction."""
        car = self._cars[slot]
        for zone in [zone for zone in car["zones"][: car["zone_count"]] if zone[1] > car["position"]][:1]:
            zone[0] = max(zone[0], zone[1] - _CLOSED_UP)

    def steer(self, slot: int, top: float, free_until: float) -> None:
        """Set the top speed of a vehicle that a script drives or has driven, and up to where it keeps to no plan."""
        self._cars["top"][slot], self._cars["free_until"][slot] = top, free_until

    def relieve(self, slot: int, until: float) -> None:
        """Let a vehicle out of a gridlock: up to a position it is slowed for safety only, and not for its plan."""
        self._cars["free_until"][slot] = self._cars["relieved"][slot] = until

    def heed(self, obstacles: list[Obstacle], overdue: float) -> list[tuple[bool, float, int]]:
        """Keep vehicles able to stop for `obstacles`, and return for each what `give_way` does."""
        if not (obstacles and self.vehicles):
            if self.wary:
                self._cars["barrier"], self._cars["caution"], self._cars["paused"], self.wary = inf, inf, 0.0, False
            return []
        (spans, boxes, blocks), self.wary = self._ground(), True
        order = self.rules, self.first, self.pool, self.plans, self.step
        found = give_way(self._cars, spans, boxes, blocks, np.array(obstacles), overdue, *order, self.dt)
        return list(zip(*(each.tolist() for each in found), strict=True))

    def touches(self, obstacles: list[Obstacle]) -> list[Graze]:
        """Return the slot of each vehicle whose way grazes an obstacle, that one's index, and the first position."""
        return grazes(self._cars, *self._ground(), np.array(obstacles)) if self.vehicles else []

    def restrain(self, slot: int, position: float) -> None:
        """Keep a vehicle able to stop by a position, until the next `heed`."""
        self._cars["caution"][slot], self.wary = min(self._cars["caution"][slot], position), True

    def reorder(self, wish: Ints, fixed: Flags) -> Flags:
        """Follow the order `wish` as far as `fixed` allows. Return `fixed` as indexed by the new order.

        A pair's components follow it together, unless each of the two goes first in one of them.
        """
        places = respecting(fixed, wish)
        fixed = fixed[places[:, None], places]
        self._arrange(self.order[places])
        parted, whole = (fixed & fixed.T)[:, :, None], (backward(len(places)) & ~fixed).T | fixed
        self.first[self.order[:, None], self.order] = np.where(parted, self._pairs(self.first), whole[:, :, None])
        return fixed

    def split_cycles(self) -> None:
        """Where fixed priorities form a cycle, decide each component of the pairs in it by itself."""
        if np.count_nonzero(wrong := self.priorities() & backward(len(self.order))):
            backwards, fixed = np.asarray(wrong.any(axis=1)), fixed_priorities(self.abilities(), self.priorities())
            circling = with_leaders(backwards, fixed) & with_leaders(backwards, fixed.T)
            for pair in self.order[np.argwhere(fixed & ~np.tril(fixed.T) & circling & circling[:, None])]:
                cars, rules = self._cars.take(pair), self.rules[pair[:, None], pair]
                able = abilities(cars, cars, rules, self.pool, self.dt, self.euler)
                both = [0, 1], [1, 0]
                if np.count_nonzero(rules[0, 1] != NONE) > 1 and not cars["walks"].any():
                    leads = split(cars[0], cars[1], rules[both], able[both], self.pool)
                    self.first[pair, pair[::-1]] = leads, ~leads

    def drop_passed(self) -> None:
        drop_passed(self._cars["position"] - self._cars["doubt"], self.rules, self.rules, self.pool)

    def rewind(self) -> None:
        """Make the present the first step of every plan, and forget what is past."""
        rewind(self.plans, self.order, self.step)
        self._row[STEP] = 0
        self.drop_passed()

    def plan(self, slots: Ints) -> None:
        """Give new profiles to `slots`, in the schedule's order."""
        self.revisions[slots] += 1
        if slots is not self.order and len(slots) > 1:
            chosen = np.zeros(len(self.cars), bool)
            chosen[slots] = True
            slots = self.order[chosen[self.order]]
        self._profiles(slots, self.first, self.plans, self.step, hold=True)

    def run_freely(self, first: Flags) -> Ints:
        """Fill `runs` with what each would do under the priorities `first` alone, and return when each ends."""
        return self._profiles(self.order, first, self.runs, 0, hold=False)

    def _arrange(self, order: Ints) -> None:
        self.order = self._listed[: len(order)] = order
        self._row[COUNT] = len(order)

    def _inside(self, *, stopping: bool) -> Flags:
        """Return who is in a junction, or with `stopping` also who can no longer stop before one."""
        cars = self.cars.take(self.order)
        at, zones = cars["position"][:, None], cars["zones"]
        rest = at + stopping * (cars["speed"] ** 2 / (2 * cars["decel"]))[:, None]
        return np.asarray(((zones[:, :, 1] < rest) & (at < zones[:, :, 2])).any(axis=1))

    def _ground(self) -> tuple[Ints, Floats, Floats]:
        self._spans = self.sweeps.spans(self.vehicles) if self._spans is None else self._spans
        return self._spans, self.sweeps.boxes, self.sweeps.blocks

    def _pairs(self, array: np.ndarray) -> np.ndarray:
        return array.take(self.order, 0).take(self.order, 1)

    def _profiles(self, slots: Ints, first: Flags, into: Floats, step: int, *, hold: bool) -> Ints:
        how = hold, self.dt, self.euler
        return plan_profiles(self._cars, slots, self.order, self.rules, first, self.clash, self.pool, into, step, *how)

    def _grow(self) -> int:
        """Add slots, and return one of them."""
        size, extra = len(self.cars), max(len(self.cars), 4)
        self.board.widen(self.number, size + extra)
        self.clash, self._told = np.pad(self.clash, (0, extra)), np.pad(self._told, (0, extra))
        self._crops = np.pad(self._crops, (0, extra))
        self.runs, self.revisions = np.zeros_like(self.plans), np.pad(self.revisions, (0, extra))
        self._free = list(range(size + extra - 1, size, -1))
        return size
