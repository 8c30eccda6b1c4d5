"""Looking at adapters and at the record's folder, without opening a board."""

import os
import tempfile

from .._base.errors import GammaError, HardwareError
from .._base.keys import Keys
from .._boardfile.board_file import BoardFile, description_of
from .._session import backends, lock
from .._session.folder import file_stem, folder_error, state_dir
from .._session.record import Record
from ..transport import Finding, Found, Transport

__all__ = ["as_problem", "diagnose_adapter", "diagnose_state_dir", "list_adapters", "state_dir", "transports_of"]

_RECORD_BYTES = 8192  # about as large as one


def list_adapters() -> tuple[list[Found], list[HardwareError]]:
    """The adapters that are attached, and the errors of the backends that could not look."""
    found: list[Found] = []
    errors_by_text = {}  # two backends may lack the same library
    for scheme in backends.schemes():
        try:
            found += backends.backend(scheme).discover()
        except HardwareError as error:
            errors_by_text[str(error)] = error
    return found, list(errors_by_text.values())


def transports_of(board_or_url: BoardFile | str) -> list[Transport]:
    file = BoardFile(Keys({}), [], url=board_or_url) if isinstance(board_or_url, str) else board_or_url
    return backends.transports(description_of(file))


def diagnose_state_dir() -> Finding:
    folder = state_dir()
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(bytes(_RECORD_BYTES))  # only a real write finds a full disk
    except OSError as error:
        return as_problem("record", folder_error(error))
    return Finding("ok", "record", str(folder))


def diagnose_adapter(transport: Transport) -> list[Finding]:
    """What the backend needs from the host; and if that is there, the adapter and its record."""
    findings = transport.diagnose()
    try:
        if any(finding.status == "problem" for finding in findings):
            if stem := backends.held_record(transport):  # on Windows that hides the adapter, so name the holder
                lock.require_free(state_dir() / f"{stem}.lock", transport.wiring.url)
            return findings
        identity = transport.locate().identity
        Record(file_stem(identity))
        lock.require_free(state_dir() / f"{file_stem(identity)}.lock", transport.wiring.url)
    except GammaError as error:
        return [*findings, as_problem("adapter", error)]
    return [*findings, Finding("ok", "adapter", f"{transport.wiring.url} is {identity}")]


def as_problem(subject: str, error: GammaError) -> Finding:
    return Finding("problem", subject, error.problem, error.fix)
