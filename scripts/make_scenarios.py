"""Write the scenarios in sumo_configs/ again."""

import xml.etree.ElementTree as ET
from pathlib import Path

from intersection_manager.sumo_io.formats.scenarios import CAR, CENTRE, Star, add, write_configuration, write_xml

FOLDER = Path(__file__).parents[1] / "sumo_configs"


def write_scenario(folder, star, rate, seconds, options=()):
    """Write an actuated signal with `rate` vehicles an hour on each incoming lane, and return the configuration."""
    folder.mkdir(parents=True, exist_ok=True)
    name = folder.name
    star.write_network(folder / f"{name}.net.xml", options=["--tls.default-type", "actuated", *options])
    routes = ET.Element("routes")
    add(routes, "vType", id="car", **CAR)
    for turn, flow in star.rates(rate).items():
        ends = {"from": turn.source + CENTRE, "to": CENTRE + turn.target}
        timing = {"begin": 0, "end": seconds, "period": f"exp({flow / 3600:.5f})"}
        entry = {"departLane": "best", "departSpeed": "max"}
        add(routes, "flow", id=turn.source + turn.target, type="car", **ends, **timing, **entry)
    write_xml(folder / f"{name}.rou.xml", routes)
    return write_configuration(
        folder / f"{name}.sumocfg", {"net-file": f"{name}.net.xml", "route-files": f"{name}.rou.xml"}
    )


if __name__ == "__main__":
    write_scenario(FOLDER / "cross", Star(), rate=400, seconds=300)
    write_scenario(FOLDER / "cross600", Star(), rate=600, seconds=900)
    write_scenario(FOLDER / "cross3", Star(lanes=3), rate=500, seconds=300)
    write_scenario(FOLDER / "t_junction", Star(arms=(("E", 90), ("S", 180), ("W", 270))), rate=500, seconds=300)
