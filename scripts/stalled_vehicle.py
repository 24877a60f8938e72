"""Stall one vehicle for good inside the three-lane cross, and print how much flow the other movements keep.

python scripts/stalled_vehicle.py [SEEDS]
"""

import json
import sys
import xml.etree.ElementTree as ET
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
from make_scenarios import write_scenario

import intersection_manager as im
from intersection_manager.geometry.footprints import Footprint, Leg, sweep
from intersection_manager.roads.movements import survey
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star

CAR = Footprint(5, 2)


def arrivals(config, seed, faults=None, *options):
    out = config.parent / "out"
    result = im.run(config, seed=seed, faults=faults, out=out, overwrite=True, sumo_options=["--end", 300, *options])
    assert result.safe
    return Counter(
        trip.get("id")[:2] for trip in ET.parse(out / "tripinfo.xml").iter("tripinfo") if float(trip.get("arrival")) > 0
    )


with TemporaryDirectory() as name:
    config = write_scenario(Path(name, "cross"), Star(lanes=3), 400, 300)
    movements = survey(read_network(config.with_suffix(".net.xml")).junctions["C"], CAR).movements
    faults, fcd = Path(name, "faults.json"), Path(name, "fcd.xml")
    for seed in range(1, int(sys.argv[1]) + 1 if sys.argv[1:] else 4):
        free = arrivals(config, seed)
        for vehicle in ("WE.3", "WN.3", "WS.3"):
            faults.write_text(json.dumps({"faults": [{"kind": "stall", "vehicle": vehicle, "where": "inside"}]}))
            kept = arrivals(config, seed, faults, "--fcd-output", fcd, "--device.fcd.begin", 299)
            last = [each for each in ET.parse(fcd).iter("vehicle") if each.get("id") == vehicle][-1]
            front, angle = np.array([float(last.get(key)) for key in "xy"]), np.radians(float(last.get("angle")))
            body = shapely.LineString([front, front - 5 * np.array([np.sin(angle), np.cos(angle)])]).buffer(
                1, cap_style="flat"
            )
            shares = {
                (way := each.link.source.id[0] + each.link.target.id[1]): kept[way] / free[way]
                for each in movements
                if not body.intersects(sweep([Leg(each.path, each.start, each.end)], CAR, 0.25, 0.2).polygons()).any()
            }
            short = {way: round(share, 2) for way, share in shares.items() if share < 0.8}
            print(
                f"seed {seed}, {vehicle}: {len(shares) - len(short)} of {len(shares)} untouched movements keep 80 %",
                short or "",
                flush=True,
            )
