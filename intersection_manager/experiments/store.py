"""A sweep's folder: the runs that are kept there, and the right to replace its results."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from intersection_manager.errors import InputError
from intersection_manager.experiments.packing import Scenario
from intersection_manager.experiments.specs import FORMAT, Case, Spec
from intersection_manager.experiments.statistics import Row
from intersection_manager.files import read_json, write_json
from intersection_manager.outputs import Outputs, fingerprint, write_receipt
from intersection_manager.versions import versions

ABOUT = "experiment.json"
RECEIPT = "runs/receipt.json"


class Store:
    """Keeps each finished run under a name that changes with anything that could change its result."""

    def __init__(self, folder: Path, spec: Spec, scenario: Scenario) -> None:
        self._folder = folder
        self._scenario = scenario
        self._baseline = spec.baseline
        demand = replace(spec.demand, rates=[1] * bool(spec.demand.rates), scales=[1] * bool(spec.demand.scales))
        settings = spec.junctions, spec.warmup, spec.drain, spec.max_wait, spec.solver, spec.human_types, spec.priority
        files = [sha256(content).hexdigest() for content in scenario.files.values()]
        self._shared = fingerprint(demand, settings, spec.all_junctions, scenario.options, files)
        self._unknown = secrets.token_hex()  # nothing tells whether an object is the policy that it was last time

    def claim(self, names: Sequence[str], cases: Sequence[Case], source: Path, text: str, overwrite: bool) -> Outputs:
        """Return the right to write the files `names`, for the spec `text` from the file `source`."""
        self._adopt(names, text)
        inputs = [fingerprint(self._inputs(case), self._baseline) for case in cases]
        reads = [source, *self._scenario.sources]
        return Outputs(self._folder, names, reads, overwrite=overwrite, receipt=self._folder / RECEIPT, inputs=inputs)

    def get(self, case: Case) -> Row | None:
        """Return a run that is done. One that failed is tried again."""
        with suppress(InputError, LookupError, TypeError):
            row: Row = read_json(self._file(case))["row"]
            return row if row["status"] != "failed" and set(Case._fields) <= row.keys() else None
        return None

    def put(self, case: Case, row: Row) -> None:
        write_json(self._file(case), {"format": FORMAT, "row": row})

    def _file(self, case: Case) -> Path:
        return self._folder / "runs" / f"{fingerprint(self._inputs(case), versions())}.json"

    def _inputs(self, case: Case) -> str:
        policy = self._unknown if case.policy in self._scenario.policies else None
        return fingerprint(self._shared, case, self._scenario.faults.get(case.faults), policy)

    def _adopt(self, names: Sequence[str], text: str) -> None:
        """Give a receipt to the results of this very spec that were stored without one."""
        with suppress(InputError, LookupError, TypeError):
            about = read_json(self._folder / ABOUT)
            if "receipt" not in about and about["spec"] == text:
                write_receipt(self._folder / RECEIPT, self._folder, names)
