import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from intersection_manager.seam.drives import Drive, Drives
from intersection_manager.seam.fleet import Roll

NAMES = st.lists(st.sampled_from("abcdef"), unique=True)


@given(NAMES, NAMES, NAMES)
def test_a_column_follows_each_vehicle_to_its_new_row(before, now, new):
    roll, stays = Roll(now, Roll(before), new), set(before) & set(now) - set(new)
    assert list(roll.carried(before, None)) == [name if name in stays else None for name in now]
    assert roll.carry(np.array([*map(ord, before)]), 0).tolist() == [ord(name) * (name in stays) for name in now]
    assert set(roll.gone) == set(before) - stays


FLAG, SPEED = st.booleans(), st.floats(0, 50)


@given(st.dictionaries(st.sampled_from("abc"), st.builds(Drive, st.none() | SPEED, FLAG, FLAG, SPEED, FLAG, FLAG)))
def test_drives_are_the_same_as_arrays(drives):
    assert dict(Drives.of(drives, Roll("cab"))) == drives
