"""Whatever is in a file, a reader gives its contents or an `InputError` that names the file."""

import gzip
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import assert_clean, star, trip

import intersection_manager as im
from intersection_manager.experiments.specs import read_spec
from intersection_manager.roads.regions import lay_out
from intersection_manager.simulation.faults import read_faults
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.networks import read_network

WORDS = [
    "",
    " ",
    "nan",
    "inf",
    "-1",
    "0",
    "1e999",
    "99",
    "é",
    "0,0",
    "0,0 0,0",
    "1,2,3,4",
    "a b",
    ":C_0_0",
    "NC",
    "1:2",
]
scalars = st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(WORDS)
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("a"), inner))


def reads_or_refuses(read, path):
    try:
        outcome = read(path)
    except im.InputError as error:
        outcome = error
    assert outcome is not None
    assert not isinstance(outcome, im.InputError) or path.name in str(outcome)


def mangled(text, data):
    """Change one attribute of some XML, or drop it."""
    found = data.draw(st.sampled_from(list(re.finditer(r' ((?!version|encoding)\w+)="[^"]*"', text))))
    word = data.draw(st.sampled_from([None, *WORDS]))
    return text[: found.start()] + ("" if word is None else f' {found[1]}="{word}"') + text[found.end() :]


@given(st.data())
def test_a_network_with_any_attribute_wrong(cross, tmp_path_factory, data):
    path, text = tmp_path_factory.getbasetemp() / "wrong.net.xml", cross.with_suffix(".net.xml").read_text()
    for _ in range(10):
        path.write_text(mangled(text, data), encoding="utf-8")
        reads_or_refuses(lambda path: lay_out(read_network(path)), path)


@given(st.data())
def test_a_configuration_with_any_attribute_wrong(cross, data):
    path = cross.with_name("wrong.sumocfg")
    path.write_text(mangled(cross.read_text(), data), encoding="utf-8")
    reads_or_refuses(read_configuration, path)


@given(st.sampled_from(["kind", "vehicle", "time", "rate", "where", "duration", "factor", "decel"]), values)
def test_a_fault_with_any_value(tmp_path_factory, key, value):
    path = tmp_path_factory.getbasetemp() / "wrong.json"
    for base in ({"rate": 1}, {"vehicle": "a"}):
        path.write_text(json.dumps({"format": 1, "faults": [{"kind": "weak", **base, key: value}]}))
        reads_or_refuses(read_faults, path)


@given(st.sampled_from(["quick", "mixed", "reference"]), st.data())
def test_a_spec_with_any_value(request, tmp_path_factory, name, data):
    text = (request.config.rootpath / "sumo_configs" / f"{name}.toml").read_text()
    path = tmp_path_factory.getbasetemp() / "wrong.toml"
    for found in re.finditer(r"(?m)^\w+ = (.*)$", text):
        value = json.dumps(data.draw(values)).replace("NaN", "nan").replace("Infinity", "inf").replace('":', '"=')
        path.write_text(text[: found.start(1)] + value + text[found.end(1) :], encoding="utf-8")
        reads_or_refuses(read_spec, path)


@given(st.binary(max_size=60), st.sampled_from([read_network, read_faults, read_spec, im.read_instance]), st.booleans())
def test_any_bytes(tmp_path_factory, noise, read, packed):
    path = tmp_path_factory.getbasetemp() / "noise"
    path.write_bytes(gzip.compress(noise)[:-3] if packed else noise)
    reads_or_refuses(read, path)


@pytest.mark.parametrize(
    ("encoding", "declared", "packed"),
    [
        ("utf-8-sig", "UTF-8", False),
        ("utf-16", "UTF-16", False),
        ("latin-1", "ISO-8859-1", False),
        ("utf-8", "UTF-8", True),
    ],
)
def test_a_scenario_runs_however_it_was_saved(tmp_path, encoding, declared, packed):
    folder = tmp_path / "carte à moi"
    folder.mkdir()
    config = star(folder, trip("café", "WC-CE") + trip("b", "SC-CN", "0:00:00.1"))
    expected = im.run(config).summary
    for path in (config, folder / "net.xml", folder / "routes.xml"):
        text = re.sub(r"<\?xml.*?\?>", "", path.read_text(encoding="utf-8")).lstrip()
        data = f'<?xml version="1.0" encoding="{declared}"?>\n{text}'.replace("\n", "\r\n").encode(encoding)
        path.write_bytes(gzip.compress(data) if packed else data)
    found = im.run(config).summary
    assert_clean(found)
    assert (found["delay"], found["closest"]) == (expected["delay"], expected["closest"])


@pytest.mark.parametrize("comma", [", ", " ,", " , "])
def test_blanks_around_the_commas_of_a_file_list_are_ignored(tmp_path, comma):
    config = star(tmp_path, trip("a", "WC-CE"))
    (tmp_path / "more trips.xml").write_text(f"<routes>{trip('b', 'SC-CN')}</routes>")
    config.write_text(config.read_text().replace('"routes.xml"', f'"routes.xml{comma}more trips.xml"'))
    summary = im.run(config).summary
    assert summary["vehicles"]["arrived"] == summary["motion"]["departures"] == 2
