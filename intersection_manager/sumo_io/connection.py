"""The part of TraCI that we use, as types. The libsumo module and a traci connection both have it."""

import sys
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Protocol, TypeVar, cast

from intersection_manager.seam.states import Place

Names = tuple[str, ...]
Number = Callable[[str], float]
Text = Callable[[str], str]
Whole = Callable[[str], int]
_Calls = TypeVar("_Calls", "Domain", "Simulation")


class Stop(Protocol):
    lane: str
    endPos: float
    duration: float
    stopFlags: int
    stoppingPlaceID: str


class Stage(Protocol):
    type: int
    edges: Names
    arrivalPos: float
    travelTime: float
    cost: float
    description: str


class Collision(Protocol):
    collider: str
    victim: str
    colliderSpeed: float
    victimSpeed: float
    type: str


class Phase(Protocol):
    state: str
    duration: float


class Logic(Protocol):
    programID: str
    currentPhaseIndex: int
    phases: Sequence[Phase]


class Domain(Protocol):
    """What TraCI tells of anything by its id. Each domain has the calls that make sense for it."""

    getSpeed: Number
    getLanePosition: Number
    getLateralLanePosition: Number
    getLateralSpeed: Number
    getMaxSpeedLat: Number
    getAngle: Number
    getLength: Number
    getWidth: Number
    getMaxSpeed: Number
    getAllowedSpeed: Number
    getSpeedFactor: Number
    getAccel: Number
    getDecel: Number
    getEmergencyDecel: Number
    getMinGap: Number
    getTau: Number
    getDistance: Number
    getWaitingTime: Number
    getDeparture: Number
    getDepartDelay: Number
    getTimeLoss: Number
    getNextSwitch: Number
    isStopped: Callable[[str], bool]
    isStoppedParking: Callable[[str], bool]
    remove: Callable[[str], None]
    getIDList: Callable[[], Names]
    getLoadedIDList: Callable[[], Names]
    getDisallowed: Callable[[str], Names]
    getRoute: Callable[[str], Names]
    setRoute: Callable[[str, Sequence[str]], None]
    getActionStepLength: Callable[[str], float]
    setActionStepLength: Callable[[str, float], None]
    getPendingVehicles: Callable[[str], Names]
    getPosition3D: Callable[[str], Place]
    getParameter: Callable[[str, str], str]
    getStopParameter: Callable[[str, int, str], str]
    setStopParameter: Callable[[str, int, str, str], None]
    getStops: Callable[[str, int], Sequence[Stop]]
    getStage: Callable[[str, int], Stage]
    getRemainingStages: Whole
    removeStage: Callable[[str, int], None]
    appendStage: Callable[[str, Stage], None]
    replaceStage: Callable[[str, int, Stage], None]
    appendWalkingStage: Callable[[str, Names, float], None]
    getLeader: Callable[[str, float], tuple[str, float] | None]
    getNeighbors: Callable[[str, int], Sequence[tuple[str, float]]]
    getFollowSpeed: Callable[[str, float, float, float, float, str], float]
    getBestLanes: Callable[[str], Sequence[tuple[str, float, float, int, bool, Names]]]
    getNextLinks: Callable[[str], Sequence[Names]]
    getAllProgramLogics: Callable[[str], Sequence[Logic]]
    getNextTLS: Callable[[str], Sequence[tuple[str, int, float, str]]]
    getLastStepHaltingNumber: Whole
    getLaneID: Text
    getTypeID: Text
    getPersonNumber: Callable[[str], int]
    getRouteID: Text
    getVehicle: Text
    getVehicleClass: Text
    getShapeClass: Text
    getNextEdge: Text
    getProgram: Text
    getRedYellowGreenState: Text
    getRouteIndex: Whole
    getSignals: Whole
    getSpeedMode: Whole
    getLaneChangeMode: Whole
    setSpeed: Callable[[str, float], None]
    setSpeedMode: Callable[[str, int], None]
    setLaneChangeMode: Callable[[str, int], None]
    setPreviousSpeed: Callable[[str, float, float], None]
    changeSublane: Callable[[str, float], None]
    setSpeedFactor: Callable[[str, float], None]
    setMinGap: Callable[[str, float], None]
    setType: Callable[[str, str], None]
    setImperfection: Callable[[str, float], None]
    setParameter: Callable[[str, str, str], None]
    setProgram: Callable[[str, str], None]
    setRedYellowGreenState: Callable[[str, str], None]
    slowDown: Callable[[str, float, float], None]
    changeLane: Callable[[str, int, float], None]


class Simulation(Protocol):
    getTime: Callable[[], float]
    getEndTime: Callable[[], float]
    getDeltaT: Callable[[], float]
    getScale: Callable[[], float]
    getMinExpectedNumber: Callable[[], int]
    getDepartedPersonNumber: Callable[[], int]
    getArrivedPersonNumber: Callable[[], int]
    getLoadedIDList: Callable[[], Names]
    getDepartedIDList: Callable[[], Names]
    getArrivedIDList: Callable[[], Names]
    getPendingVehicles: Callable[[], Names]
    getCollisions: Callable[[], Sequence[Collision]]
    getCollidingVehiclesIDList: Callable[[], Names]
    getStartingTeleportIDList: Callable[[], Names]
    getEndingTeleportIDList: Callable[[], Names]
    getOption: Text
    getParameter: Callable[[str, str], str]
    setParameter: Callable[[str, str, str], None]
    findIntermodalRoute: Callable[..., Sequence[Stage]]
    executeMove: Callable[[], None]
    saveState: Callable[[str], None]
    setScale: Callable[[float], None]


class Connection(Protocol):
    simulation: Simulation
    vehicle: Domain
    vehicletype: Domain
    person: Domain
    lane: Domain
    edge: Domain
    trafficlight: Domain
    simulationStep: Callable[[], object]
    getVersion: Callable[[], tuple[int, str]]


def direct(domain: _Calls) -> _Calls:
    """Return a domain of libsumo without the Python wrapper around each call, which doubles its cost."""
    if not isinstance(domain, type):
        return domain
    native, calls = sys.modules["libsumo._libsumo"], {name: getattr(domain, name) for name in dir(domain)}
    return cast(_Calls, SimpleNamespace(**{k: getattr(native, f"{domain.__name__}_{k}", v) for k, v in calls.items()}))
