"""Write the scenarios in sumo_configs/ again."""

from pathlib import Path

from intersection_manager.sumo_io.formats.scenarios import Star, write_scenario

FOLDER = Path(__file__).parents[1] / "sumo_configs"

write_scenario(FOLDER / "cross", Star(), rate=400, seconds=300)
write_scenario(FOLDER / "cross3", Star(lanes=3), rate=500, seconds=300)
write_scenario(FOLDER / "t_junction", Star(arms=(("E", 90), ("S", 180), ("W", 270))), rate=500, seconds=300)
