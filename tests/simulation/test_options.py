"""`run` beside plain `sumo`, with the same options."""

import gzip
import multiprocessing
import os
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import libsumo
import pyarrow.parquet
import pytest
from scenes import OPTIONS, assert_clean, every_turn, flows, records, star, trip

import intersection_manager as im
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import Star

DEMAND = (
    '<person id="p" depart="0" departPos="100"><walk from="NC" to="CE" arrivalPos="5"/></person>'
    + trip("halts", "WC-CE", kind="bus", inside='<stop lane="WC_1" endPos="40" duration="2"/>')
    + flows(every_turn(), 200, 20, "plain")
)
TRIPS, FCD = "--tripinfo-output t.xml", "--fcd-output f.xml"
QUICK = [
    TRIPS,
    f"{TRIPS} --tripinfo-output.write-undeparted --scale 5",
    "--tripinfo t.csv",
    "--tripinfo-output t.parquet --fcd-output f.parquet",
    "--tripinfo-output t.xml.gz --output-prefix a_ --output-suffix _z",
    f"{TRIPS} --device.tripinfo.probability 0.3 --precision 0 --human-readable-time",
    "--output.format csv --summary-output s",
    "--statistic-output s.xml --personinfo-output p.xml",
    "--statistic-output s.xml --duration-log.statistics",
    "--save-state.times 10,20",
    f"{FCD} --output-prefix sub/",
    f"{FCD} --begin 0:0:5 --end -1",
    f"{FCD} --time-to-teleport 1 --max-num-teleports 0",
    "--fcd-output ${HOME}/${NAME}.xml --summary-output ~/s.xml",
]
REMEMBERED = "attributes|rng|amitran|vehroute|emission"
REFUSED = {"--mesosim": "mesosim", "--step-length 2": "step-length", "--num-clients 2": "num-clients"}
REFUSED |= {"--remote-port 1": "remote-port", "--save-template x.xml": "start no simulation"}
CLOCKED = rb'(?s)<!--.*?-->|<metadata.*?</metadata>|<performance[^>]*>| duration="\d+"(?=/>)|;\d+(?=\n)'  # wall times


def every_option():
    """Yield each option of SUMO's sections on input, output and time, with a value and an output that it bears on."""
    template = subprocess.run([programs.binary("sumo"), "--save-template", "stdout"], capture_output=True, check=True)
    sections, values = ET.fromstring(template.stdout), {"BOOL": "true", "INT": "3", "TIME": "5", "FLOAT": "20"}
    special = {"output.format": "parquet", "output.compression": "gzip", "output.column-header": "plain"}
    special |= {"output.column-separator": "|", "output-prefix": "a_", "output-suffix": "_z", "step-length": "0.5"}
    special |= {
        "net-file": "net.xml",
        "route-files": "routes.xml",
        "additional-files": "more.xml",
        "save-state.times": "5",
    }
    special |= {
        "weight-files": "more.xml",
        "weight-attribute": "x",
        "load-state": "start.xml",
        "save-state.suffix": ".xml",
    }
    special |= {"load-state.remove-vehicles": "halts", "emission-output.attributes": "CO2", "fcd-output.params": "k"}
    special |= {"fcd-output.attributes": "x,y", "fcd-output.filter-shapes": "none", "end": "0:0:20"}
    options = [option for name in ("input", "output", "time") for option in sections.find(name)]
    files = {option.tag for option in options if option.get("type") == "FILE"}
    for option in options:
        value = "edges.txt" if "input-file" in option.tag else values.get(option.get("type"), "o.xml")
        parent = option.tag.partition(".")[0]
        needs = {"save-state": "--save-state.period 10", "load-state": "--load-state start.xml"}.get(parent)
        needs = needs or (f"--{parent} p.xml" if parent in files else f"{TRIPS} --fcd-output f.csv")
        yield f"--{option.tag} {special.get(option.tag, value)}" + f" {needs}" * (f"--{option.tag} " not in needs)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenario")
    config = star(
        folder, DEMAND, Star(length=150, speed=13), netconvert=["--sidewalks.guess", "--crossings.guess"], end=30
    )
    (folder / "edges.txt").write_text("edge:WC\n")
    (folder / "sub").mkdir()
    programs.call(
        "sumo",
        ["-c", str(config), *OPTIONS, "--save-state.times", "5", "--save-state.files", str(folder / "start.xml")],
        config,
    )
    return folder


@pytest.fixture(scope="module")
def usual(scenario):
    return im.run(scenario / "s.sumocfg", policy="sumo").summary


def run_afresh(*arguments, **settings):
    """Run in a new process, as the command does. libsumo keeps some counts and output settings from run to run."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["intersection_manager", "libsumo"])
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(im.run, *arguments, **settings).result()


def contents(folder):
    def read(path):
        data = path.read_bytes()
        if data.startswith(b"PAR1"):
            return pyarrow.parquet.read_table(path).to_pylist()
        return re.sub(CLOCKED, b"", gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)

    return {path.relative_to(folder): read(path) for path in folder.rglob("*") if path.is_file()}


def beside_sumo(scenario, folder, monkeypatch, options, run=im.run):
    """Check that both write the same files, or that both refuse. Return our summary."""
    given, found = options.split(), []
    base = [part for pair in (OPTIONS[:2], OPTIONS[2:3], OPTIONS[3:5]) if pair[0] not in given for part in pair]
    for name in ("plain", "ours"):
        monkeypatch.chdir(shutil.copytree(scenario, folder / name))
        monkeypatch.setenv("HOME", os.getcwd())
        monkeypatch.setenv("NAME", "named")
        try:
            if name == "plain":
                programs.call("sumo", ["-c", "s.sumocfg", *base, *given], "plain")
            else:
                summary = run("s.sumocfg", policy="sumo", sumo_options=given, out=folder / "out").summary
            found.append(contents(Path.cwd()))
        except im.InputError:
            summary = None
            found.append("refused")
    assert found[1] == found[0]
    return summary


@pytest.mark.parametrize("options", QUICK)
def test_the_users_files_are_those_of_plain_sumo_and_our_figures_ignore_them(
    scenario, usual, tmp_path, monkeypatch, options
):
    summary = beside_sumo(scenario, tmp_path, monkeypatch, options)
    assert len(records(tmp_path / "out/tripinfo.xml", "tripinfo")) == summary["vehicles"]["loaded"]
    if not re.search("--(scale|begin|time-to)", options):
        assert (summary["vehicles"], summary["delay"]) == (usual["vehicles"], usual["delay"])


@pytest.mark.long
@pytest.mark.parametrize("options", list(every_option()))
def test_every_input_output_and_time_option(scenario, tmp_path, monkeypatch, options):
    beside_sumo(scenario, tmp_path, monkeypatch, options, run_afresh if re.search(REMEMBERED, options) else im.run)


@pytest.mark.parametrize(("options", "cause"), REFUSED.items())
def test_what_cannot_work_is_refused_by_name(scenario, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(im.InputError, match=cause):
        im.run(scenario / "s.sumocfg", sumo_options=options.split())


@pytest.mark.parametrize(
    "options", ["", "--scale 6", "--time-to-teleport 2", "--time-to-teleport 2 --time-to-teleport.remove"]
)
def test_our_figures_are_those_of_sumos_own_tripinfo(scenario, tmp_path, options):
    summary = im.run(scenario / "s.sumocfg", policy="sumo", sumo_options=options.split(), out=tmp_path).summary
    trips = records(tmp_path / "tripinfo.xml", "tripinfo")
    assert "added by" not in (tmp_path / "tripinfo.xml").read_text()
    assert summary["vehicles"]["arrived"] == sum(float(k["arrival"]) >= 0 and not k["vaporized"] for k in trips)
    delays = [float(each["timeLoss"]) + float(each["departDelay"]) for each in trips]
    assert (summary["vehicles"]["loaded"], summary["delay"]["mean"]) == (
        len(trips),
        pytest.approx(sum(delays) / len(trips), abs=0.005),
    )


def test_a_vehicle_that_a_calibrator_takes_out_has_not_arrived(tmp_path):
    calibrator = '<calibrator id="c" edge="CE" pos="20"><flow begin="0" end="99" vehsPerHour="0"/></calibrator>'
    vehicles = im.run(star(tmp_path, trip("a", "WC-CE") + trip("b", "SC-CN"), additional=calibrator)).summary[
        "vehicles"
    ]
    assert (vehicles["loaded"], vehicles["arrived"]) == (2, 1)


@pytest.mark.parametrize(
    ("word", "method"),
    [*((k, "ballistic") for k in ("True", "1", "YES", "on", "x")), ("False", "euler"), ("-", "euler")],
)
def test_every_spelling_of_true(tmp_path, started, sumo, word, method):
    config = star(tmp_path, "", **{"step-method.ballistic": word, "lanechange.duration": "0:0:3", "end": "0:0:0:1"})
    started(sumo, config, ["--no-step-log"])
    assert im.attach(sumo).summary()["step_method"] == method


@pytest.mark.parametrize(
    "names",
    [
        "a b/r.xml, a b/e.xml",
        "a%20b/r.xml ,a%20b/e.xml",
        "${HOME}/a b/r.xml,~/a b/e.xml",
        "~/a b/r.xml, ${HOME}/a%20b/e.xml",
        "${SUB}/r.xml",
        "${BOTH}",
    ],
)
def test_file_lists_are_read_as_sumo_reads_them(tmp_path, monkeypatch, started, names):
    for variable, value in {"HOME": str(tmp_path), "SUB": "a b", "BOTH": "a b/e.xml,a b/r.xml", "STEP": "0.5"}.items():
        monkeypatch.setenv(variable, value)
    config = star(tmp_path, trip("a", "WC-CE"), net_file="~/a%20b/net.xml", route_files=names, step_length="${STEP}")
    (tmp_path / "a b").mkdir()
    (tmp_path / "a b/e.xml").write_text("<routes/>")
    (tmp_path / "routes.xml").rename(tmp_path / "a b/r.xml")
    (tmp_path / "net.xml").rename(tmp_path / "a b/net.xml")
    summary = im.run(config).summary
    assert_clean(summary)
    started(libsumo, config, [])
    manager = im.attach(libsumo)
    libsumo.simulationStep(2.0)
    assert manager.summary()["motion"]["departures"] == summary["motion"]["departures"] == 1
