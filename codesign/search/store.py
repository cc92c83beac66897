"""Where finished trials are kept: an Optuna journal in the study's folder, or a database."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock, Timeout
from optuna.storages import JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend
from optuna.study import StudyDirection

from codesign.errors import InputError
from codesign.files.schema import FORMAT, check_format

JOURNAL = "journal.log"


@contextlib.contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Hold a study's folder. The system frees the lock however the process ends."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is using this folder.\nWait for it, or choose another with --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}).\nChoose another place with --out.") from None
    try:
        yield
    finally:
        lock.release()


class _NoLock:
    """The folder's lock already guards the journal, whose own lock could go stale."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        """Nothing was held."""


def _journal(path: Path) -> JournalStorage:
    if path.exists():
        with path.open("r+b") as stream:
            stream.truncate(stream.read().rfind(b"\n") + 1)  # a line that a crash cut short would spoil the next
    return JournalStorage(JournalFileBackend(str(path), lock_obj=_NoLock()))  # type: ignore[arg-type]


def _database(url: str) -> RDBStorage:
    return RDBStorage(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url))


class Store:
    """One study's finished trials, which Optuna's own tools can open."""

    def __init__(self, folder: Path, url: str | None, name: str, objectives: dict[str, int]) -> None:
        self.url, self.place = url, "--storage" if url else folder / JOURNAL  # the URL may hold a password
        with self._guarded():
            storage = _database(url) if url else _journal(folder / JOURNAL)
            self.others = [other for other in optuna.get_all_study_names(storage) if other != name]
            self.study = optuna.create_study(
                storage=storage, study_name=name, directions=directions(objectives), load_if_exists=True
            )
            check_format(self.study.user_attrs, str(self.place))
            if not self.study.user_attrs:
                self.study.set_user_attr("format", FORMAT)
            done = self.study.get_trials(deepcopy=False, states=[optuna.trial.TrialState.COMPLETE])
        self.records = {design_key(trial.user_attrs["record"]["design"]): trial.user_attrs["record"] for trial in done}

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a database's messages may quote the password, so only their kind is shown
            if self.url:
                missing = isinstance(error, ImportError) and "Install the postgres extra: pip install '.[postgres]'."
                remedy = missing or "Check the URL, the password and that the server is running."
                raise InputError(
                    f"--storage: the database cannot be used ({type(error).__name__}).\n{remedy}"
                ) from None
            if isinstance(error, OSError):
                remedy = "Free some space and run the same command; finished trials are kept."
                raise InputError(f"{self.place}: cannot be written ({error.strerror}).\n{remedy}") from None
            raise InputError(f"{self.place}: this journal is damaged.\nMove it away to start afresh.") from None

    def add(self, record: dict[str, Any], trial: optuna.trial.FrozenTrial) -> None:
        """Keep one finished trial."""
        with self._guarded():
            self.study.add_trial(trial)
        self.records[design_key(record["design"])] = record


def directions(objectives: dict[str, int]) -> list[StudyDirection]:
    """Objectives' signs as Optuna names them."""
    return [StudyDirection.MINIMIZE if sign > 0 else StudyDirection.MAXIMIZE for sign in objectives.values()]


def design_key(design: dict[str, Any]) -> str:
    """What tells two designs apart."""
    return json.dumps(design, sort_keys=True)
