"""Rewrite a district's demand in the ways in which people write theirs: as flows, with sublanes, at random places."""

import xml.etree.ElementTree as ET

import sumolib

from intersection_manager.sumo_io.formats.scenarios import write_configuration

FLOWS = 12
OPTIONS = {
    "sublanes": {"lateral-resolution": "0.8"},
    "gradual changes": {"lanechange.duration": "3"},
    "long steps": {"step-length": "0.5"},
    "rerouting": {"device.rerouting.probability": "1", "device.rerouting.period": "20"},
    "slow reactions": {"default.action-step-length": "1"},
}
TYPE_ATTRIBUTES = {
    "wobbling": {"lcSigma": "0.4"},
    "IDM": {"carFollowModel": "IDM"},
    "small gaps": {"minGap": "0.5", "tau": "0.6"},
}
TRIP_ATTRIBUTES = {
    "departLane": ["first", "random", "free"],
    "departSpeed": ["0", "max", "random", "desired"],
    "departPos": ["0", "random", "free", "random_free", "last"],
    "arrivalPos": ["random"],
    "arrivalLane": ["random"],
    "arrivalSpeed": ["0"],
}


def as_flows(root, choose, _):
    vehicles = root.findall("vehicle")
    seconds = float(vehicles[-1].get("depart"))
    period = FLOWS * seconds / len(vehicles)
    rate = choose.choice([{"period": f"{period:.1f}"}, {"probability": f"{1 / period:.3f}"}])
    for vehicle in vehicles:
        root.remove(vehicle)
    for vehicle in vehicles[:FLOWS]:
        vehicle.tag = "flow"
        del vehicle.attrib["depart"]
        vehicle.attrib |= {"begin": "0", "end": str(seconds), **rate}
        root.insert(len(root.findall("vType")), vehicle)


def as_trips(root, *_):
    for vehicle in root.findall("vehicle"):
        route = vehicle.find("route")
        edges = route.get("edges").split()
        vehicle.remove(route)
        vehicle.tag = "trip"
        vehicle.attrib |= {"from": edges[0], "to": edges[-1]}


def with_stops(root, choose, net):
    for vehicle in root.findall("vehicle")[::8]:
        edge = net.getEdge(choose.choice(vehicle.find("route").get("edges").split()[1:]))
        lane = next(lane for lane in edge.getLanes() if lane.allows(vehicle.get("type")))
        place = {"lane": lane.getID(), "endPos": f"{0.7 * lane.getLength():.1f}"}
        if lane.getLength() > 30:
            ET.SubElement(vehicle, "stop", place, duration="10", parking=choose.choice(["true", "false"]))


REWRITINGS = {"stops": with_stops, "flows": as_flows, "trips": as_trips}


def take_up(config, choose, count=3):
    """Give a district some habits, and return their names."""
    folder = config.parent
    names = choose.sample([*OPTIONS, *TYPE_ATTRIBUTES, *TRIP_ATTRIBUTES, *REWRITINGS, "sublanes", "flows"], count)
    tree = ET.parse(folder / "trips.rou.xml")
    root = tree.getroot()
    options = {option.tag: option.get("value") for option in ET.parse(config).iter() if option.get("value")}
    if "sublanes" in names:  # SUMO takes only one of the two
        names = [name for name in names if name != "gradual changes"]
    found = []
    for name in dict.fromkeys(names):
        options |= OPTIONS.get(name, {})
        for kind in root.findall("vType"):
            kind.attrib |= TYPE_ATTRIBUTES.get(name, {})
        value = choose.choice(TRIP_ATTRIBUTES.get(name, [""]))
        for vehicle in root.findall("vehicle") if value else ():
            vehicle.set(name, value)
        found.append(f"{name} {value}".strip())
    net = sumolib.net.readNet(str(folder / "net.xml"))
    for name, rewrite in REWRITINGS.items():
        if name in names:
            rewrite(root, choose, net)
    tree.write(folder / "trips.rou.xml")
    write_configuration(config, options)
    return found
