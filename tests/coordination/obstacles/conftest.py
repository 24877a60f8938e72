import pytest
from kinematic import World
from sketches import add_crossing, cross


@pytest.fixture
def world():
    """A cross whose `pavement` leads north, over a crossing on the east arm."""
    network = cross()
    pavement, world = add_crossing(network), World(network)
    world.pavement = pavement
    return world
