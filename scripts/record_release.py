"""Record what a release promises, for tests/test_releases.py: its public names, flags and files.

python scripts/record_release.py tests/releases/NAME
"""

import dataclasses
import inspect
import json
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

import intersection_manager as im
from intersection_manager.cli import app

ROOT = Path(__file__).resolve().parents[1]
CROSS = ROOT / "sumo_configs" / "cross" / "cross.sumocfg"
SPEC = 'policies = ["event", "actuated"]\nseeds = 1\n\n[demand]\nrates = [200]\nseconds = 20\n'


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, None if each.default is each.empty else repr(each.default)] for each in found]


def public_interface():
    """Return the parameters of each public function, class and method, and the default of each flag."""
    names = {}
    for name in im.__all__:
        value = getattr(im, name)
        names[name] = parameters(value) if inspect.isfunction(value) or dataclasses.is_dataclass(value) else []
        for member, own in vars(value).items() if inspect.isclass(value) else ():
            if not member.startswith("_"):
                names[f"{name}.{member}"] = parameters(own) if inspect.isfunction(own) else []
    commands = typer.main.get_group(app).commands
    flags = {f"{name} {each.opts[0]}": repr(each.default) for name, own in commands.items() for each in own.params}
    return {"names": names, "flags": flags}


def write_results(folder, inputs):
    """Run each command on the files in `inputs`, and write what it stores to `folder`."""
    folder, inputs = folder.resolve(), inputs.resolve()
    with TemporaryDirectory() as scratch, chdir(scratch):
        fcd = Path("fcd.xml")  # the summary holds this name
        options = ["--end", 30, "--fcd-output", fcd]
        im.run(CROSS, faults=inputs / "faults.json", out=Path(scratch, "run"), sumo_options=options)
        shutil.copy(Path(scratch, "run", "summary.json"), folder)
        (folder / "verified.json").write_text(json.dumps(im.verify(fcd, CROSS)))
        im.experiment(inputs / "spec.toml", Path(scratch, "sweep"), workers=1)
        for name in ("experiment.json", "results.csv", "table.csv"):
            shutil.copy(Path(scratch, "sweep", name), folder)
    im.solve(im.read_instance(inputs / "three_vehicles.json")).write(folder / "plan.json")


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir(parents=True)
    for example in ("faults.json", "three_vehicles.json"):
        shutil.copy(ROOT / "examples" / example, target)
    (target / "spec.toml").write_text(SPEC)
    (target / "interface.json").write_text(json.dumps(public_interface()).replace("]], ", "]],\n") + "\n")
    write_results(target, target)
