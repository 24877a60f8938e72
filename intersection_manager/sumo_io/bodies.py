"""The body of a type of vehicle, with the parts in which SUMO draws an articulated one."""

from typing import NamedTuple

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.sumo_io.connection import Domain


class _Train(NamedTuple):
    """SUMO's lengths in metres: of the first part, of each other part, and of the gap between two."""

    locomotive: float
    carriage: float
    gap: float = 1.0


# By shape, and perhaps class. SUMO tells these lengths only where the user has set them.
_USUAL = {
    "truck/semitrailer": _Train(2.5, 13.5, 0.5),
    "truck/trailer": _Train(9.25, 6.75, 0.5),
    "bus/flexible": _Train(8.25, 8.25, 0.0),
    "rail": _Train(16.4, 24.5),
    "rail rail_electric": _Train(19.1, 24.5),
    "rail rail_fast": _Train(25.835, 24.775),
    "rail/cargo": _Train(13.86, 13.86),
    "rail/railcar": _Train(16.85, 16.85),
    "rail/railcar tram": _Train(5.71, 5.71),
    "rail/railcar rail_urban": _Train(18.4, 18.4),
}
PARAMETERS = ("locomotiveLength", "carriageLength", "carriageGap")
_RIGID = _Train(0.0, 0.0)


def body_of(types: Domain, kind: str) -> Footprint:
    length = types.getLength(kind)
    width = types.getWidth(kind)
    shape = types.getShapeClass(kind)
    usual = _USUAL.get(f"{shape} {types.getVehicleClass(kind)}", _USUAL.get(shape, _RIGID))
    carriage = types.getParameter(kind, "carriageLength")
    cab = float(types.getParameter(kind, "locomotiveLength") or carriage or usual.locomotive)
    if not 0 < cab < length:
        return Footprint(length, width)
    pitch = float(carriage or usual.carriage) + float(types.getParameter(kind, "carriageGap") or usual.gap)
    trailers = round((length - cab) / pitch) if float(carriage or usual.carriage) > 0 else 1
    return Footprint(length, width, cab=cab, trailers=max(trailers, 1))
