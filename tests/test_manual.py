"""Every block of commands or Python in the README and the manual, on shortened copies of the examples.

The snippet for sumo-rl has its own test.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from intersection_manager.sumo_io.formats.scenarios import write_configuration

ROOT = Path(__file__).parents[1]
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if re.search("```(sh|python)", path.read_text())
]
SHORTER = {
    "import": ["--seconds", "15"], "compare": ["--seeds", "1", "--workers", "1"], "experiment": ["--workers", "1"],
    "video": ["--seconds", "1"], "examples/train.py": ["--steps", "128", "--seeds", "1", "--seconds", "20"],
    "scripts/test": ["-n", "0", "tests/test_fleet.py"],
}  # fmt: skip
EDITS = {r'end="\d+"': 'end="12"', r"seeds = \d+": "seeds = 1", "warmup = 60": "", r"seconds = \d+": "seconds = 15"}
EDITS[r"rates = \[.*\]"] = "rates = [400]"


@pytest.fixture
def checkout(tmp_path):
    for name in ("sumo_configs", "examples"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for path in (*tmp_path.rglob("*.rou.xml"), *tmp_path.rglob("*.toml")):
        for old, new in EDITS.items():
            path.write_text(re.sub(old, new, path.read_text()))
    cross = "sumo_configs/cross/cross"
    write_configuration(tmp_path / "my.sumocfg", {"net-file": f"{cross}.net.xml", "route-files": f"{cross}.rou.xml"})
    return tmp_path


def call(*words, **keywords):
    subprocess.run(list(map(str, words)), check=True, stdout=subprocess.DEVNULL, **keywords)


def play(line, command):
    program, *words = shlex.split(line, comments=True)
    if program == "intersection-manager" and "--gui" in words:
        call("xvfb-run", "-a", sys.executable, "-m", "intersection_manager", *words, "--", "--delay", 0)
    elif program == "intersection-manager":
        code, _, errors = command(*words, *SHORTER.get(words[0], ()))
        assert code == 0, (line, errors)
    elif program == "python":
        call(sys.executable, *words, *SHORTER[words[0]])
    elif program.startswith("scripts/"):
        call(ROOT / program, *words, *SHORTER.get(program, ()))
    elif program == ".":
        assert (ROOT / words[0]).exists()
    elif words == ["install", "stable-baselines3"]:
        pytest.importorskip("stable_baselines3")
    else:  # the wheel has its own test
        assert [program, *words] == ["pip", "install", "."]


@pytest.mark.real
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_each_block_runs(page, checkout, command):
    """A page's Python is one script, as a reader would save it."""
    script = ""
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL):
        if language == "sh":
            for line in block.splitlines():
                play(line, command)
        elif "sumo_rl" not in block:
            script += block
    if script:
        (checkout / "script.py").write_text(script)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])  # as in an active environment
        call(sys.executable, "script.py", env=os.environ | {"PATH": path})


def test_scripts_that_are_named_in_the_text_have_those_flags():
    text = " ".join(path.read_text() for path in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    named = re.findall(r"`(?:python )?(scripts/[\w.-]+)([^`]*)`", text)
    assert len(named) > 10
    for script, rest in named:
        source = (ROOT / script).read_text()
        assert all(flag in source for flag in re.findall(r" --([a-z]+)", rest.partition('"')[0])), script


@pytest.mark.real
def test_the_wheel_holds_all_that_the_commands_need(tmp_path):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--quiet", "--wheel-dir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = set(wheel.namelist())
    own = (path for path in (ROOT / "intersection_manager").rglob("*.*") if "__pycache__" not in path.parts)
    assert {path.relative_to(ROOT).as_posix() for path in own} | {"intersection_manager/demo/cross.sumocfg"} <= names
