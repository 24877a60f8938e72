import libsumo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import every_turn, flows, roads, star, trip

import intersection_manager as im
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star
from intersection_manager.sumo_io.launch import launched


def record(config, *options):
    fcd = config.with_name("fcd.xml")
    programs.call("sumo", ["-c", str(config), "--fcd-output", str(fcd), *options], config)
    return fcd


def test_a_deliberate_crash_fires(tmp_path):
    config = star(tmp_path, trip("a", "WC-CE") + trip("b", "SC-CN"), kind="unregulated")
    found = im.verify(record(config, "--step-length", "0.1"), config)
    (hit,) = found["collisions"]
    assert hit["pair"] == ["a", "b"]
    assert (hit["x"], hit["y"]) == pytest.approx((151.6, 148.4), abs=1)
    assert hit["time"] == pytest.approx(9.8, abs=0.3)
    assert hit["depth"] > 0.5
    assert not im.run(config, policy="sumo").safe
    assert im.run(config).safe


def test_a_hit_between_two_steps_fires(tmp_path):
    routes = "".join(
        trip(name, way, extra=f'departSpeed="15" departPos="{at}"')
        for name, way, at in (("a", "WC-CE", 13), ("b", "SC-CN", 10))
    )
    config = star(tmp_path, routes, kind="unregulated")
    fcd = record(config, "--step-length", "1")
    assert not im.verify(fcd, config)["safe"]
    for step in fcd.read_text().split("<timestep")[9:13]:
        fcd.write_text(f"<fcd-export><timestep{step}</fcd-export>")
        assert im.verify(fcd, config)["safe"]


def test_two_buses_that_sumo_misses_fire(tmp_path):
    """Side by side in one turn, on lanes that SUMO does not count as foes."""
    routes = "".join(trip(f"bus{lane}", "SC-CE", kind="bus", extra=f'departLane="{lane}"') for lane in (0, 1))
    nodes = {"S": (0, -60), "C": (0, 0, 'radius="4"'), "E": (60, 0)}
    config = roads(tmp_path, nodes, {"SC": 'numLanes="2"', "CE": 'numLanes="2"'}, routes)
    fcd, seen = tmp_path / "fcd.xml", 0
    libsumo.start(
        ["sumo", "-c", str(config), "--step-length", "0.1", "--fcd-output", str(fcd), "--collision.check-junctions"]
    )
    try:
        while libsumo.simulation.getMinExpectedNumber():
            libsumo.simulationStep()
            seen += libsumo.simulation.getCollidingVehiclesNumber()
            for name in libsumo.simulation.getDepartedIDList():
                libsumo.vehicle.setLaneChangeMode(name, 0)
    finally:
        libsumo.close()
    assert seen == 0
    assert [hit["pair"] for hit in im.verify(fcd, config)["collisions"]] == [["bus0", "bus1"]]


@pytest.mark.parametrize("period", ["0.1", "1"])
def test_a_managed_run_with_lane_changes_verifies_alone(tmp_path, period):
    config = star(tmp_path, flows(every_turn(), 200, 40, extra='departLane="random"'), Star(lanes=3, length=150))
    fcd = tmp_path / "fcd.xml"
    result = im.run(config, sumo_options=["--fcd-output", fcd, "--device.fcd.period", period])
    found = im.verify(fcd, config)
    assert found["safe"]
    assert found["smallest_gap"] == pytest.approx(result.summary["smallest_gap"], abs=0.03 if period == "0.1" else 0.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty or cut off"),
        ("<fcd-export/>", "no vehicle"),
        ("<fcd-export><timestep time='0'>{}", "empty or cut off"),
        ("<fcd-export><timestep time='0'>{}</timestep><timestep time='2'/></fcd-export>", "too coarse"),
        ("<fcd-export><timestep time='1'>{}</timestep><timestep time='1'/></fcd-export>", "in order"),
        ("<fcd-export><timestep time='0'>{0}{0}</timestep></fcd-export>", "twice"),
        (
            "<fcd-export><timestep time='0'><vehicle id='a' x='nan' y='0' angle='0'/></timestep></fcd-export>",
            "x.* is 'nan'",
        ),
        (
            "<fcd-export><timestep time='0'><vehicle id='a' x='0' y='0' angle='0' type='?'/></timestep></fcd-export>",
            "size",
        ),
        ("<tripinfos/>", "not <fcd-export>"),
    ],
)
def test_a_file_that_cannot_be_judged_is_never_safe(cross, tmp_path, text, cause):
    (tmp_path / "fcd.xml").write_text(text.format('<vehicle id="a" x="0" y="0" angle="0" type="car"/>'))
    with pytest.raises(im.InputError, match=cause):
        im.verify(tmp_path / "fcd.xml", cross)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("f é.xml.gz", ["--human-readable-time"]),
        ("f.csv", []),
        ("f.csv.gz", ["--output.column-header", "plain"]),
        ("f.parquet", []),
        ("geo.xml", ["--fcd-output.geo", "--precision.geo", "8"]),
    ],
)
def test_every_form_of_fcd_gives_the_same_finding(tmp_path, name, options):
    nodes = {
        "C": (11, 48, 'type="unregulated"'),
        "W": (10.998, 48),
        "E": (11.002, 48),
        "S": (11, 47.99866),
        "N": (11, 48.001),
    }
    routes = trip("ä", "WC-CE") + trip("b", "SC-CN")
    config = roads(
        tmp_path, nodes, dict.fromkeys(["WC", "CE", "SC", "CN"], ""), routes, netconvert=["--proj.utm"], step_length=0.2
    )
    (expected,) = im.verify(record(config), config)["collisions"]
    programs.call("sumo", ["-c", str(config), "--fcd-output", str(tmp_path / name), *options], config)
    (hit,) = im.verify(tmp_path / name, config)["collisions"]
    assert hit["pair"] == expected["pair"]
    assert (hit["depth"], hit["time"]) == pytest.approx((expected["depth"], expected["time"]), abs=0.05)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30])
    with pytest.raises(im.InputError, match="cut off"):
        im.verify(tmp_path / name, config)


def test_a_table_with_capitals_and_blank_lines_gives_the_same_finding(cross, tmp_path):
    rows = "".join(f"{time};{name};{x};0;90;car\n \n" for time in (0, 1) for name, x in (("a", 9), ("b", 13)))
    (tmp_path / "f.csv").write_text("Time;ID;X;Y;Angle;Type\n" + rows)
    (hit,) = im.verify(tmp_path / "f.csv", cross)["collisions"]
    assert (hit["pair"], hit["depth"]) == (["a", "b"], pytest.approx(1, abs=0.01))


@given(st.binary(max_size=40), st.integers(0, 400), st.booleans())
def test_damaged_files_give_a_finding_or_an_input_error(cross, tmp_path_factory, noise, place, table):
    rows = [(time, name, time + 9 * len(name)) for time in range(3) for name in ("a", "bb")]
    text = "time;id;x;y;angle;type\n" + "".join("{};{};{};0;90;car\n".format(*row) for row in rows)
    if not table:
        step = '<timestep time="{}"><vehicle id="{}" x="{}" y="0" angle="90" type="car"/></timestep>'
        text = "<fcd-export>" + "".join(step.format(*row) for row in rows[::2]) + "</fcd-export>"
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(text.encode()[:place] + noise + text.encode()[place:])
    try:
        outcome = str(im.verify(path, cross))
    except im.InputError as error:
        outcome = str(error)
    assert "damaged" in outcome or "smallest_gap" in outcome


def test_a_table_needs_no_final_newline_but_all_of_its_last_row(cross, tmp_path):
    text = "time;id;x;y;type;angle\n0;a;9;0;car;90\n0;b;13;0;car;90"
    (tmp_path / "f.csv").write_text(text)
    assert len(im.verify(tmp_path / "f.csv", cross)["collisions"]) == 1
    (tmp_path / "f.csv").write_text(text[:-4])
    with pytest.raises(im.InputError, match=r"line 3 .* cut off"):
        im.verify(tmp_path / "f.csv", cross)


@pytest.mark.parametrize(("duration", "gradual"), [("0:0:3", True), ("0.05", False)])
def test_run_and_verify_agree_on_gradual_lane_changes(cross, tmp_path, duration, gradual):
    configuration = read_configuration(cross, ["--lanechange.duration", duration, "--step-length", "0.1"])
    with launched(
        configuration.command({}), read_network(configuration.network), tmp_path / "log", "", gui=False
    ) as sumo:
        assert sumo.setup.gradual == configuration.gradual == gradual
    assert im.run(cross, sumo_options=[*configuration.arguments, "--end", 5]).complete


CARGO = """<vType id="crate" length="3" width="3"/><vType id="child" vClass="pedestrian"/>
<container id="box" type="crate" depart="0" departPos="100"><tranship edges="WC CE" speed="3"/></container>
<containerFlow id="boxes" begin="0" number="2" period="1"><tranship from="WC" to="CE" speed="9"/></containerFlow>
<person id="box" type="child" depart="0.5" departPos="120"><walk edges="WC" arrivalPos="100"/></person>"""


@pytest.mark.parametrize(
    "options", [[], ["--fcd-output.attributes", "x,y,angle,type,speed"], ["--output.column-separator", "|"]]
)
def test_containers_and_people_give_one_verdict_in_every_form(tmp_path, options):
    config = star(tmp_path, CARGO + trip("a", "WC-CE", 1) + trip("b", "SC-CN", 1), kind="unregulated", step_length=0.2)
    found = []
    for name in ("f.xml", "f.csv", "f.parquet"):
        programs.call(
            "sumo", ["-c", str(config), "--fcd-output", str(tmp_path / name), "--precision", "4", *options], config
        )
        verdict = im.verify(tmp_path / name, config)
        found.append(([hit["pair"] for hit in verdict["collisions"]], verdict["frames"], verdict["warnings"]))
        assert verdict["smallest_gap"] == pytest.approx(im.verify(tmp_path / "f.xml", config)["smallest_gap"], abs=0.01)
    assert found[1:] == found[:1] * 2


def test_a_record_cut_at_the_end_of_a_line_is_not_plainly_safe(tmp_path, command):
    config = star(tmp_path, trip("a", "WC-CE", 2) + trip("b", "WC-CE", 20), kind="priority", end=30)
    programs.call("sumo", ["-c", str(config), "--fcd-output", str(tmp_path / "f.csv")], config)
    code, said, _ = command("verify", "f.csv", "--config", config)
    assert (code, "from 0 s to 29 s" in said, "Safe" in said) == (0, True, True)
    (tmp_path / "f.csv").write_text("".join((tmp_path / "f.csv").read_text().splitlines(keepends=True)[:9]))
    code, said, _ = command("verify", "f.csv", "--config", config)
    assert (code, "ends at 7 s with 1 vehicle still driving" in said, "Safe" in said) == (0, True, False)


@pytest.mark.parametrize("title", ["", "sep=;\n", "Run 7; time and place\n\n"])
def test_a_title_is_skipped_and_a_refusal_names_the_line(cross, tmp_path, title):
    text = f"{title}time;id;x;y;angle;type\n0;a;9;0;90;car\n0;b;13;0;90;car\n"
    (tmp_path / "f.csv").write_text(text)
    assert len(im.verify(tmp_path / "f.csv", cross)["collisions"]) == 1
    for good, bad in (
        ("13", "?"),
        ("0;b", "x;b"),
        ("0;b", "0;a"),
        ("0;b", "-1;b"),
        ("0;b", "0;"),
        ("13;0;90;car", "13;0;90;van"),
    ):
        (tmp_path / "f.csv").write_text(text.replace(good, bad))
        with pytest.raises(im.InputError, match=f"line {3 + title.count(chr(10))}:"):
            im.verify(tmp_path / "f.csv", cross)


def test_a_record_is_judged_with_each_steps_type_and_warns_of_sizes_that_it_lacks(cross, tmp_path):
    rows = "0;a;20;0;90;car\n0;b;13;0;90;car\n1;a;20;0;90;{}\n1;b;13;0;90;car\n2\n"
    found = []
    for kind in ("DEFAULT_RAILTYPE", "car@a"):
        (tmp_path / "f.csv").write_text("time;id;x;y;angle;type\n" + rows.format(kind))
        verdict = im.verify(tmp_path / "f.csv", cross)
        found.append((verdict["safe"], len(verdict["warnings"])))
    assert found == [(False, 1), (True, 1)]  # a train cannot be bent without lanes; a type that was altered has no size


@pytest.mark.parametrize(
    ("options", "inside", "warned"),
    [
        ("--device.fcd.probability 1", "", False),
        ("--device.fcd.explicit 1", "", True),
        ("--person-device.fcd.probability 0", "", True),
        ("", '<param key="has.fcd.device" value="false"/>', True),
    ],
)
def test_a_record_that_may_leave_someone_out_has_a_warning(tmp_path, options, inside, warned):
    config = star(tmp_path, trip("1", "WC-CE") + trip("2", "SC-CN", inside=inside), kind="priority", end=60)
    programs.call("sumo", ["-c", str(config), "--fcd-output", str(tmp_path / "f.xml"), *options.split()], config)
    assert len(im.verify(tmp_path / "f.xml", config, sumo_options=options.split())["warnings"]) == warned
