"""The one place that decides whether a file may be replaced.

A command names every file that it will write before it does any work, and writes through the `Outputs` that it gets.
Without `overwrite`, a file is replaced only if a receipt shows that we wrote it, as it is now, from the same inputs.
"""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from hashlib import file_digest, sha256
from pathlib import Path
from tempfile import TemporaryFile

from intersection_manager.cache import cache_file
from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, opened, read_json, write_atomically, write_json

Writer = Callable[[Path], object]


class Outputs:
    """The files `names` in `folder`. None of them may be one of the files that the command `reads`.

    `receipt` is the file that remembers what was written. `inputs` are the fingerprints of all that went into it.
    Earlier results may be replaced by ones of the same inputs, or of those and more. Files that are only `amended`
    lose nothing.
    """

    def __init__(
        self,
        folder: PathLike,
        names: Iterable[str],
        reads: Iterable[PathLike],
        *,
        overwrite: bool,
        receipt: Path | None = None,
        inputs: Collection[str] = (),
        amended: Collection[str] = (),
    ) -> None:
        self.folder = Path(folder)
        self._names = list(names)
        self._reads = list(reads)
        self._receipt = receipt
        self._inputs = sorted(inputs)
        self._fresh: set[str] = set()
        earlier_inputs, self._written = _read_receipt(receipt)
        same_inputs = set(earlier_inputs) <= set(inputs)
        for name in self._names:
            if name not in amended:
                self._check(name, overwrite=overwrite, same_inputs=same_inputs)
        _check_writable(self.folder)

    def write(self, name: str, write: Writer) -> Path:
        """Let `write` fill the file `name`, which is never left half written."""
        assert name in self._names, f"{name} was not named beforehand"

        def write_and_remember(draft: Path) -> None:
            write(draft)
            if self._receipt:  # the file that is still there stays ours, in case the process ends before the move
                self._written[name] = [*self._written.get(name, [])[-1:], _digest(draft)]
                self._save_receipt(self._receipt)

        write_atomically(self.folder / name, write_and_remember)
        self._fresh.add(name)
        return self.folder / name

    def write_text(self, name: str, text: str) -> Path:
        return self.write(name, lambda draft: draft.write_text(text, encoding="utf-8"))

    def clear_earlier(self, keep: Iterable[Path] = ()) -> None:
        """Remove the earlier results that have not been replaced, so that none stays beside those of another run."""
        kept = {path.resolve() for path in keep}
        outdated = [
            name for name in self._written if self._is_ours(name) and not _is_among(self.folder / name, self._reads)
        ]
        for name in {*self._names, *outdated} - self._fresh:
            if (self.folder / name).resolve() not in kept:
                (self.folder / name).unlink(missing_ok=True)

    def _check(self, name: str, *, overwrite: bool, same_inputs: bool) -> None:
        path = self.folder / name
        if not path.exists():
            return
        refuse_input(path, self._reads)
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, where a file is to be written. Choose another place.")
        if overwrite or (same_inputs and self._is_ours(name)):
            return
        what = "holds an earlier run's results of other inputs" if self._is_ours(name) else "exists"
        raise InputError(f"{path} {what}, and would be replaced. Choose another place, or pass --overwrite.")

    def _is_ours(self, name: str) -> bool:
        path = self.folder / name
        return name in self._written and path.is_file() and _digest(path) in self._written[name]

    def _save_receipt(self, path: Path) -> None:
        with suppress(InputError):  # without it, the next call only has to ask for `overwrite`
            write_json(path, {"inputs": self._inputs, "files": self._written})


class Output:
    """One file, made of the files `reads` and of `settings`. Its folder is not ours, so the cache has its receipt."""

    def __init__(self, path: PathLike, reads: Sequence[PathLike], settings: object, *, overwrite: bool) -> None:
        self.path = Path(path)
        self._outputs = Outputs(
            self.path.parent,
            [self.path.name],
            reads,
            overwrite=overwrite,
            receipt=cache_file(f"receipts/{fingerprint(os.path.abspath(path))}.json"),
            inputs=[fingerprint(settings, *map(_content, reads))],
        )

    def write(self, write: Writer) -> None:
        self._outputs.write(self.path.name, write)

    def write_text(self, text: str) -> None:
        self._outputs.write_text(self.path.name, text)


def refuse_input(path: Path, reads: Iterable[PathLike]) -> None:
    if _is_among(path, reads):
        raise InputError(f"{path}: this is one of the inputs, and would be overwritten. Choose another place.")


def refuse_twice(*paths: PathLike | None) -> None:
    """One command's outputs must not replace each other."""
    given = [os.path.realpath(path) for path in paths if path]
    for path in given:
        if given.count(path) > 1:
            raise InputError(f"{path}: two outputs would be written to this one file. Give each its own.")


def write_receipt(receipt: Path, folder: Path, names: Iterable[str]) -> None:
    """Record those of the files `names` that are in `folder` as ours, for whatever inputs."""
    files = {name: [_digest(folder / name)] for name in names if (folder / name).is_file()}
    write_json(receipt, {"inputs": [], "files": files})


def fingerprint(*values: object) -> str:
    return sha256(repr(values).encode(errors="replace")).hexdigest()[:24]


def _read_receipt(path: Path | None) -> tuple[list[str], dict[str, list[str]]]:
    if path:
        with suppress(InputError, LookupError, TypeError, ValueError):
            found = read_json(path)
            files = {name: list(digests) for name, digests in dict(found["files"]).items() if Path(name).name == name}
            return list(found["inputs"]), files
    return [], {}


def _is_among(path: Path, others: Iterable[PathLike]) -> bool:
    return path.exists() and any(os.path.exists(other) and path.samefile(other) for other in others)


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


def _content(path: PathLike) -> str:
    with opened(path) as stream:
        return file_digest(stream, "sha256").hexdigest()


def _check_writable(folder: Path) -> None:
    """The folder itself is made only with its first file, so that a refused command leaves nothing behind."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    try:
        TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
