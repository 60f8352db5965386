"""The SQLite file: its schema, its migrations and its transactions."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from firmware_bridge.errors import InputError, RehabError

APPLICATION_ID = int.from_bytes(b"RHAB")
LOCK_WAIT_S = 30.0
_OF_VISIT = "id INTEGER PRIMARY KEY, visit TEXT NOT NULL REFERENCES visits (id) ON DELETE CASCADE, time TEXT NOT NULL"
_OF_PATIENT = "patient TEXT NOT NULL COLLATE NOCASE REFERENCES patients (code) ON DELETE CASCADE"

# Entry n takes the schema from version n to n + 1. Released entries are never edited: append a new one.
MIGRATIONS: list[tuple[str, ...]] = [
    (
        """CREATE TABLE patients (code TEXT PRIMARY KEY COLLATE NOCASE, name TEXT, setup TEXT NOT NULL,
            limits TEXT NOT NULL, created TEXT NOT NULL)""",
        f"""CREATE TABLE visits (id TEXT PRIMARY KEY, {_OF_PATIENT}, cart TEXT NOT NULL, started TEXT NOT NULL,
            ended TEXT, setup TEXT NOT NULL, limits TEXT NOT NULL, software TEXT NOT NULL, recording TEXT,
            notes TEXT NOT NULL)""",
        f"CREATE TABLE tests ({_OF_VISIT}, task TEXT NOT NULL, decision TEXT NOT NULL, profile TEXT)",
        f"CREATE TABLE choices ({_OF_VISIT}, recommended TEXT, chosen TEXT NOT NULL, reason TEXT NOT NULL)",
        f"""CREATE TABLE doses ({_OF_VISIT}, protocol TEXT NOT NULL, duration_s REAL NOT NULL,
            repetitions INTEGER NOT NULL, work_j REAL, participation REAL, tracking_error_mm REAL,
            details TEXT NOT NULL)""",
        f"CREATE TABLE safety_events ({_OF_VISIT}, kind TEXT NOT NULL, text TEXT NOT NULL, details TEXT NOT NULL)",
        f"CREATE TABLE results ({_OF_VISIT}, therapy TEXT NOT NULL, data TEXT NOT NULL, measures TEXT NOT NULL)",
        f"""CREATE TABLE models (id INTEGER PRIMARY KEY, {_OF_PATIENT}, time TEXT NOT NULL, kind TEXT NOT NULL,
            data TEXT NOT NULL)""",
        "CREATE TABLE issued_codes (number INTEGER PRIMARY KEY AUTOINCREMENT)",
        "CREATE INDEX visits_by_patient ON visits (patient)",
        "CREATE INDEX models_by_patient ON models (patient, kind)",
        *(
            f"CREATE INDEX {table}_by_visit ON {table} (visit)"
            for table in ("tests", "choices", "doses", "safety_events", "results")
        ),
    ),
]


@contextmanager
def transaction(path: Path, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """All or nothing, on a connection of its own, so that any thread or process may call at any time."""
    try:
        with closing(sqlite3.connect(path, timeout=LOCK_WAIT_S, isolation_level=None)) as connection:
            connection.row_factory = sqlite3.Row
            connection.execute("PRAGMA foreign_keys = ON")
            # Without this, a deleted patient stays readable in the file's free pages.
            connection.execute("PRAGMA secure_delete = ON")
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield connection
            connection.execute("COMMIT")
    except UnicodeEncodeError as error:
        raise InputError("The text holds a character that is not valid Unicode.") from error
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "") in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            raise InputError(f"{path} is damaged or is not a records file. Put a backup in its place.") from error
        raise RehabError(f"Cannot use the records in {path}: {error}.") from error


def prepare(path: Path) -> None:
    """Create the file, or bring it up to this version's schema."""
    if not path.exists():
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    with transaction(path) as connection:
        if _checked_version(connection, path) == len(MIGRATIONS):
            return
    with transaction(path, write=True) as connection:
        for migration in MIGRATIONS[_checked_version(connection, path) :]:
            for statement in migration:
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def _checked_version(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    is_ours = connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    if not is_ours and (version or connection.execute("SELECT 1 FROM sqlite_master").fetchone()):
        raise InputError(f"{path} is another program's database, not a records file.")
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path} has schema version {version}, and this software knows up to {len(MIGRATIONS)}. Update rehab-cart."
        )
    return version
