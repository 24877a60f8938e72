"""Results that are kept on disk from run to run. Whatever goes wrong there only makes them be computed again."""

import os
import sqlite3
import zlib
from contextlib import suppress
from pathlib import Path

VARIABLE = "INTERSECTION_MANAGER_CACHE"  # names the folder, and turns the cache off if it is empty
_BATCH, _MOST = 200, 100_000  # entries that are written at once, and kept
_PATIENCE = 0.2  # s to wait for another process
_BROKEN = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR


def cache_file(name: str) -> Path | None:
    if (folder := os.environ.get(VARIABLE)) is not None:
        return Path(folder, name) if folder else None
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(home, "intersection-manager", name) if os.path.isabs(home) else None


class DiskCache:
    """A key must be a digest of all that its value depends on, the code included, so that no entry is ever stale.

    Processes may share the file. Each entry carries a checksum, and the oldest make way for new ones.
    """

    def __init__(self, path: Path | None) -> None:
        self._path, self._new = path, list[tuple[bytes, bytes, int]]()
        self._database: sqlite3.Connection | None = None

    def get(self, key: bytes) -> bytes | None:
        try:
            query = "SELECT value, checksum FROM entries WHERE key = ?"
            rows = database.execute(query, (key,)).fetchall() if (database := self._open()) else []
            return next((zlib.decompress(value) for value, check in rows if zlib.crc32(key + value) == check), None)
        except (TypeError, zlib.error):
            return None
        except (sqlite3.Error, OSError, ValueError, MemoryError) as error:
            self._give_up(error)
            return None

    def put(self, key: bytes, value: bytes) -> None:
        if self._path:
            self._new.append((key, packed := zlib.compress(value, 1), zlib.crc32(key + packed)))
        if len(self._new) >= _BATCH:
            self.flush()

    def flush(self) -> None:
        new, self._new = self._new, []
        try:
            if new and (database := self._open()):
                with database:
                    database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", new)
                    database.execute("DELETE FROM entries WHERE rowid <= last_insert_rowid() - ?", (_MOST,))
        except (sqlite3.Error, OSError, ValueError, MemoryError) as error:
            self._give_up(error)

    def __del__(self) -> None:
        if self._database:
            self._database.close()

    def _open(self) -> sqlite3.Connection | None:
        if self._path and not self._database:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._database = database = sqlite3.connect(self._path, _PATIENCE, check_same_thread=False)
            database.execute("PRAGMA synchronous = OFF")
            database.execute("CREATE TABLE IF NOT EXISTS entries (key BLOB UNIQUE, value BLOB, checksum INTEGER)")
        return self._database

    def _give_up(self, error: Exception) -> None:
        """Do without the file for the rest of the run. A damaged one is removed, so that the next run begins anew."""
        if self._database:
            self._database.close()
        if self._path and getattr(error, "sqlite_errorcode", 0) & 0xFF in _BROKEN:
            with suppress(OSError):
                self._path.unlink()
        self._path = self._database = None
