import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from instances import crossing, robot

import intersection_manager as im


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("instance") / "i.json"
    im.Instance(crossing().paths, [robot("é", "east"), robot("b", "north")], 1, [("é", "b")]).write(path)
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_instance_reads_however_it_was_saved(tmp_path, text, encoding, pack):
    (tmp_path / "mon é.json").write_bytes(pack(text.replace("\n", "\r\n").encode(encoding)))
    instance = im.read_instance(tmp_path / "mon é.json")
    assert (instance.robots[0], instance.priorities) == (robot("é", "east"), (("é", "b"),))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"max_speed"', '"max_sped"', "'max_sped'. Did you mean 'max_speed'"),
        ('"length": 5.0', '"length": NaN', "length is nan"),
        ('"length": 5.0', '"length": -5', "length is -5"),
        ('"entry_speed": 10.0', '"entry_speed": 11', "entry_speed is 11. Give a number from 0 to 10"),
        ('"id": "b"', '"id": "é"', "duplicate"),
        ('"north": [', '"north": [[0, 0]], "other": [', "1 distinct points"),
        ('"north": [', '"east": [', "duplicate"),
        ('"path": "east"', '"path": "eats"', "Did you mean 'east'"),
        ('"format": 1', '"format": 2', "upgrade"),
        ("\n}\n", "", "cut off"),
        ('"format": 1', '"format": ' + "[" * 100_000, "nests too deeply"),
    ],
    ids=range(11),
)
def test_wrong_input_names_the_file_the_field_and_the_remedy(tmp_path, text, old, new, message):
    (tmp_path / "bad.json").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(im.InputError, match=f"bad.json.*{message}"):
        im.read_instance(tmp_path / "bad.json")


scalars = st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3)
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
)


@given(st.data())
def test_any_value_anywhere_gives_an_instance_or_an_input_error(tmp_path_factory, text, data):
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    for _ in range(10):
        node = whole = json.loads(text)
        key = data.draw(st.sampled_from(list(whole)))
        while isinstance(node[key], list | dict) and data.draw(st.booleans()):
            node = node[key]
            key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        node[key] = data.draw(values)
        path.write_text(json.dumps(whole))
        try:
            outcome = im.read_instance(path)
        except im.InputError as error:
            outcome = str(error)
        assert isinstance(outcome, im.Instance) or "fuzzed.json" in outcome
