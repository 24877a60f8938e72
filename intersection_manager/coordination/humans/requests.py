"""Which greens a region's drivers and walkers ask for, and who of them is heard first.

That is whoever has stood too long at a red, then whoever is between two stop lines without room to wait, and then all
by the order. The first rule needs no plan and no priority, so every light turns green in the end.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.humans.courses import STANDS
from intersection_manager.coordination.humans.lights import GREEN, RED, YELLOW, Lights
from intersection_manager.coordination.humans.seats import NEAR, Seat
from intersection_manager.coordination.obstacles.crossings import Turn
from intersection_manager.roads.signal_groups import Group
from intersection_manager.safety.humans import ANY_GREEN

_SOON = 7.5  # s before a driver is at the line from which their green may begin
_CHANGE = 10.0  # s before the longest wait at which a green is overdue, since others have to end first
_INSIDE = (
    12.0  # s for which a driver between two stop lines is heard early, and after which any in a junction is overdue
)


class Requests:
    """`wanted` says whether each group should show green. One begins only along with those that come `behind` it.

    `unsafe` are those whose green would endanger an automated vehicle. For those `along`, a minor one would not.
    """

    def __init__(
        self, schedule: Schedule, seats: Mapping[int, Seat], walkers: Mapping[Turn, list[Group]],
        lights: Lights, now: float, max_wait: float,
    ) -> None:  # fmt: skip
        self._lamps, self._now, self._barred = (lamps := lights.lamps), now, set[Group]()
        self.wanted, self.behind = dict[Group, bool](), defaultdict[Group, set[Group]](set)
        self.unsafe, self.overdue, self.along = set[Group](), set[Group](), set[Group]()
        self._hear_overdue(seats.values(), walkers, max(max_wait - _CHANGE, max_wait / 2))
        for gate in (gate for seat in seats.values() for gate in seat.entered) if self.overdue else ():
            if not gate.group.clashes.isdisjoint(self.overdue):  # they cannot leave the junction before a gap comes
                self._barred |= gate.group.majors - self.overdue
        for group in self.overdue:  # a stream that turns on a protected green cannot begin to give way at once
            self._barred.update(k for k in group.minors - self.overdue if k.apart and lights.is_protected(k))
        self._late = late = set(self._barred)
        for seat in seats.values():
            for block in seat.blocks if seat.stands < _INSIDE and not seat.stalled else ():
                if block.inside:
                    self._barred.update(*(each.clashes for each in self._ask(block.groups, True)))
        self._hear_in_order(schedule, seats, walkers)
        for seat in (seat for seat in seats.values() if not seat.stalled):
            for first, *rest in (block.groups for block in seat.blocks):
                if rest and lamps[first].colour == GREEN:  # its drivers must not meet a red before they are through
                    self.wanted |= {each: True for each in rest if lamps[each].colour == GREEN and each not in late}

    def _hear_overdue(self, seats: Iterable[Seat], walkers: Mapping[Turn, list[Group]], patience: float) -> None:
        now, lamps, waiting = self._now, self._lamps, list[tuple[float, Sequence[Group]]]()

        def note(waited: float, patience: float, groups: Sequence[Group]) -> None:
            """A green that was of no use is not asked for again until as long has passed."""
            if red := [each for each in groups if lamps[each].colour == RED]:
                longest = min(red, key=lambda each: lamps[each].since)
                waiting.append((min(waited, now - lamps[longest].since) - patience, [longest, *groups]))

        for seat in seats:
            near = [k for k in seat.blocks if k.line - seat.position < NEAR + seat.length] if seat.stands else []
            # One who does not go on a green may need another.
            for block in [k for k in near if any(lamps[each].colour != GREEN for each in k.groups)] or near:
                own = min(_INSIDE, patience) if block.inside or seat.driver.track.obstructs else patience
                if seat.stands > own:
                    note(seat.stands, own, block.groups)
                if now - seat.first_since > patience and not seat.stalled and seat.stands < 2 * patience:
                    waiting.append((now - seat.first_since - patience, block.groups))  # also on a minor green
        for turn, groups in walkers.items():
            note(now - turn.since, patience, groups)
        for late, needed in sorted(waiting, key=lambda each: -each[0]):
            if late > 0 and self._barred.isdisjoint(asked := _agreeing(needed)):
                self.wanted |= dict.fromkeys(asked, True)
                self.overdue.update(asked)
                self._barred.update(*(each.clashes | each.majors.difference(asked) for each in asked))

    def _hear_in_order(
        self, schedule: Schedule, seats: Mapping[int, Seat], walkers: Mapping[Turn, list[Group]]
    ) -> None:
        found, lamps, barred, turns = schedule.guard(), self._lamps, self._barred, {k.slot: k for k in walkers}
        order = schedule.order
        soon = min(schedule.step + round(_SOON / schedule.dt), schedule.plans.shape[1] - 1)
        reaches = (schedule.plans[order[:, None], [soon, -1], 0] + 2 * STANDS).tolist()
        members = zip(order.tolist(), found.exposed.tolist(), found.awaits.tolist(), reaches, strict=True)
        turning, unfit = dict[Group, bool](), set[Group]()
        for slot, exposed, awaits, (reach, last) in members:
            if slot in turns and not schedule.cars["stalled"][slot]:
                for group in walkers[turns[slot]]:
                    self.wanted.setdefault(group, group not in barred or turns[slot].started)
                    barred |= group.clashes
            if not (seat := seats.get(slot)):
                continue
            if exposed:  # a green also frees those who wait in the junction for oncoming traffic
                self.unsafe.update(k.group for k in (*seat.wants, *(k for k in seat.entered if k.link.oncoming)))
            if exposed == ANY_GREEN:
                unfit.update(k.group for k in (*seat.wants, *seat.entered))
            for line, (group, *more), _ in seat.blocks[:1]:
                if group.apart and not (more or seat.stalled) and line - seat.position < NEAR:
                    turning.setdefault(group, awaits != ANY_GREEN)
            asked = list[Group]()
            for block in () if seat.stalled else seat.blocks:
                comes = (last if lamps[block.groups[0]].colour == GREEN else reach) >= block.line
                groups = self._ask(block.groups, comes and not awaits)
                asked += groups if last >= block.line and self._late.isdisjoint(groups) else ()
            for group in asked:
                barred |= group.clashes
                barred.update(k for k in group.majors if lamps[k].colour != GREEN or group.apart)
        for group in (group for group, goes in turning.items() if goes and group not in unfit):
            self._ask_along(group)

    def _ask_along(self, turn: Group) -> None:
        """Ask for a minor green while the oncoming traffic has green. Some then turn in its gaps, or in its yellow."""
        wanted = {group for group, wants in self.wanted.items() if wants}
        if self._lamps[turn].colour == GREEN and any(self._lamps[k].colour == YELLOW for k in turn.majors):
            goes = turn not in self._late
        else:
            goes = any(self._lamps[k].colour == GREEN for k in turn.majors & wanted) and wanted.isdisjoint(turn.clashes)
        if goes:
            self.wanted[turn] = True
            self.along.add(turn)

    def _ask(self, groups: Sequence[Group], goes: bool) -> Sequence[Group]:
        """Ask for all of a block or none, and return what that takes. The first to ask for its first group decides."""
        first, *rest = groups = _agreeing(groups) if len(groups) > 1 else groups
        free = self._barred.isdisjoint(groups)
        if self.wanted.setdefault(first, goes and free) and free and rest:
            self.behind[first].update(rest)
            self.wanted |= dict.fromkeys(rest, True)
        return groups


def _agreeing(groups: Iterable[Group]) -> list[Group]:
    """Leave out those that clash with an earlier one."""
    found: list[Group] = []
    for group in groups:
        if group not in found and group.clashes.isdisjoint(found):
            found.append(group)
    return found
