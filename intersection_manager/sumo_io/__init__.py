"""The only home of SUMO's libraries: starts SUMO, senses it and commands it."""
