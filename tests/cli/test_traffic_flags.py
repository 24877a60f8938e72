"""Bad values for the flags of mixed traffic, the radio and weights."""

import pytest


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--automated", "50"], "from 0 to 1"),
        (["--automated", "nan"], "from 0 to 1"),
        (["--human-type", "cra"], "'cra'"),
        (["--loss", "30"], "from 0 to 1"),
        (["--latency", "-1"], "latency is -1"),
        (["--noise", "nan"], "noise is nan"),
        (["--priority", "bus"], "VTYPE=WEIGHT"),
        (["--priority", "bus=0"], "weight of 'bus'"),
        (["--priority", "buss=3"], "'buss'"),
    ],
)
def test_bad_settings_are_named(command, cross, flags, cause):
    code, _, errors = command("run", cross, *flags)
    assert code == 2
    assert cause in errors
