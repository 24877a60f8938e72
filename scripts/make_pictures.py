"""Make the manual's pictures of the town, the collision set and the film again."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import intersection_manager as im

ROOT = Path(__file__).parents[1]
IMAGES, CONFIGS = ROOT / "docs" / "images", ROOT / "sumo_configs"

if __name__ == "__main__":
    with TemporaryDirectory() as name:
        folder = Path(name)
        im.import_map(ROOT / "examples" / "town.osm", folder, rate=2400, seconds=600)
        shutil.copy(folder / "map.png", IMAGES / "town.png")
        print(im.compare(folder / "scenario.sumocfg", folder / "compared").to_dataframe(table=True).iloc[:, -3:])
        shutil.copy(folder / "compared" / "delay.png", IMAGES / "compare.png")
        runs = [im.run(CONFIGS / "cross3/cross3.sumocfg", policy=k, out=folder / k).out for k in ("sumo", "event")]
        im.video(*runs, out=IMAGES / "film.gif", start=150, seconds=30, metres=110)
    plot = "inspect", CONFIGS / "cross/cross.sumocfg", "--plot", IMAGES / "conflict.png"
    subprocess.run([sys.executable, "-m", "intersection_manager", *plot], check=True, stdout=subprocess.DEVNULL)
