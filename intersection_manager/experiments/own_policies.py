"""A user's policy object on its way to a worker."""

import pickle
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from intersection_manager.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_NO_FILE = "<dynamic-code>"  # where cloudpickle says that a script's code is


@dataclass(frozen=True)
class OwnPolicy:
    """`file` is where its code was written."""

    pickled: bytes
    file: str

    @classmethod
    def of(cls, policy: Any, name: str) -> "OwnPolicy":
        try:
            pickled = cloudpickle.dumps(policy)
        except Exception as error:  # an object decides for itself how it fails
            raise InputError(
                f"The policy {name} cannot be copied to a worker ({error}). Open its files and connections in `order`."
            ) from None
        method = policy.order if hasattr(policy, "order") else policy.predict
        return cls(pickled, method.__code__.co_filename if hasattr(method, "__code__") else _NO_FILE)

    def copy(self) -> Any:
        return pickle.loads(self.pickled)

    def traceback(self, error: Exception) -> str:
        """Return the traceback of an error, without our own frames."""
        frames = [
            (self.file if frame.filename == _NO_FILE else frame.filename, frame.lineno or 0, frame.name, None)
            for frame in traceback.extract_tb(error.__traceback__)
            if not Path(frame.filename).is_relative_to(_PACKAGE)
        ]
        return "".join([*traceback.format_list(frames), *traceback.format_exception_only(error)])
