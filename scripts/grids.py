"""Square grids of signalled junctions, with random trips."""

import random
import xml.etree.ElementTree as ET
from itertools import accumulate, product

from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import add, write_configuration, write_xml

RATE = 60  # veh/h for each junction


def write_grid(folder, side, seconds=900, seed=1):
    """Write `side` by `side` actuated signals, 100 to 200 m apart, and return the configuration.

    Trips are Poisson, between any two roads.
    """
    folder.mkdir(parents=True, exist_ok=True)
    choose, nodes, edges, routes = random.Random(seed), ET.Element("nodes"), ET.Element("edges"), ET.Element("routes")
    east, north = (list(accumulate(choose.randrange(100, 201) for _ in range(side + 2))) for _ in "xy")
    inner, ends = range(1, side + 1), {}
    for x, y in product(range(side + 2), repeat=2):
        if x in inner or y in inner:
            kind = "traffic_light" if x in inner and y in inner else "dead_end"
            add(nodes, "node", id=f"{x}.{y}", x=east[x], y=north[y], type=kind)
    for along, across in product(range(side + 1), inner):
        for one, two in (((along, across), (along + 1, across)), ((across, along), (across, along + 1))):
            for start, end in ((one, two), (two, one)):
                source, target = ("{}.{}".format(*each) for each in (start, end))
                add(edges, "edge", id=f"{source}-{target}", to=target, speed=13.89, **{"from": source})
                ends[f"{source}-{target}"] = set(start) <= set(inner), set(end) <= set(inner)
    write_xml(folder / "nodes.xml", nodes)
    write_xml(folder / "edges.xml", edges)
    files = "-n", folder / "nodes.xml", "-e", folder / "edges.xml", "-o", folder / "grid.net.xml"
    programs.call("netconvert", [*map(str, files), "--no-turnarounds", "--tls.default-type", "actuated"], folder)
    targets, sources = ([name for name, inside in ends.items() if inside[k]] for k in (0, 1))
    time = 0.0
    while (time := time + choose.expovariate(RATE * side**2 / 3600)) < seconds:
        way = {"from": choose.choice(sources), "to": choose.choice(targets)}
        add(routes, "trip", id=len(routes), depart=round(time, 1), **way)
    write_xml(folder / "trips.xml", routes)
    files = "-n", folder / "grid.net.xml", "-r", folder / "trips.xml", "-o", folder / "grid.rou.xml"
    programs.call("duarouter", [*map(str, files), "--ignore-errors", "--weights.random-factor", "1.5"], folder)
    options = {"net-file": "grid.net.xml", "route-files": "grid.rou.xml", "end": seconds}
    return write_configuration(folder / f"grid{side**2}.sumocfg", options)
