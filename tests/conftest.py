import libsumo
import pytest
import traci
from hypothesis import HealthCheck, settings
from make_scenarios import write_scenario
from scenes import OPTIONS

from intersection_manager import cache
from intersection_manager.cli import main
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import Star

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(cache.VARIABLE, str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def cross(tmp_path_factory):
    """One minute of busy traffic on a small one-lane cross."""
    return write_scenario(tmp_path_factory.mktemp("scenario") / "cross", Star(length=150), rate=600, seconds=60)


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Run the command line in a scratch folder, and return its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capfd.readouterr()

    return run


@pytest.fixture(params=[libsumo, pytest.param(traci, marks=pytest.mark.real)], ids=["libsumo", "traci"])
def sumo(request):
    return request.param


@pytest.fixture
def started():
    """Start SUMO as a script would, and close it after the test."""
    running = []

    def start(sumo, config, options=OPTIONS):
        sumo.start([programs.binary("sumo"), "-c", str(config), *options])
        running.append(sumo)

    yield start
    for sumo in running:
        if sumo.isLoaded():
            sumo.close()
