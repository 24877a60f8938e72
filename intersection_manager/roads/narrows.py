"""Where a vehicle that leaves a region can still touch one that approaches it: in a bend, or on narrow lanes."""

from functools import lru_cache
from math import inf

import numpy as np
import shapely
from shapely.ops import substring

from intersection_manager.geometry.collision_sets import HEADROOM
from intersection_manager.geometry.footprints import Footprint, Leg, sweep
from intersection_manager.roads.network import Edge, path_of
from intersection_manager.roads.regions import APPROACH, Region

_HALF_WIDTH = 1.3  # m, of the widest road vehicle


@lru_cache(maxsize=5000)
def narrow_until(region: Region, edge: Edge, footprint: Footprint) -> float:
    """Return the position on an exit from which a body is clear of the region's approaches, or -inf if it always is."""
    last = -inf
    for lane in (lane for lane in edge.lanes if not lane.footway and lane.length > footprint.length):
        cover = sweep([Leg(path_of([(lane, 0.0)]), footprint.length, min(lane.length, 2 * APPROACH))], footprint, 0.5)
        approaches, heights = _approaches(region)
        boxes, hits = approaches.query(cover.polygons(), predicate="intersects")
        level = (cover.boxes[boxes, 6] > heights[hits, 0] - HEADROOM) & (
            cover.boxes[boxes, 6] < heights[hits, 1] + HEADROOM
        )
        last = max(last, 0.5 * (cover.cells[boxes[level]] + 1.0).max(initial=-inf))
    return last


@lru_cache(maxsize=500)
def _approaches(region: Region) -> tuple[shapely.STRtree, np.ndarray]:
    """Return the ground that vehicles cover on each lane of the approaches, and its lowest and highest point."""
    lanes = [
        (lane, region.start(edge))
        for edge in region.starts | region.crossers
        for lane in edge.lanes
        if not lane.footway
    ]
    grounds = [
        substring(shapely.LineString(lane.shape[:, :2]), start / max(lane.length, 0.1), 1, normalized=True).buffer(
            min(_HALF_WIDTH, lane.width / 2), cap_style="flat"
        )
        for lane, start in lanes
    ]
    heights = np.array([(lane.shape[:, 2].min(), lane.shape[:, 2].max()) for lane, _ in lanes]).reshape(-1, 2)
    return shapely.STRtree(grounds), heights
