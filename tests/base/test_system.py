"""What differs between systems: each test states a promise that holds on all of them, unless it says otherwise."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from io import BytesIO, TextIOWrapper
from pathlib import Path
from types import SimpleNamespace

import pytest

import el_gamma
from boards import EL5625, write_board
from el_gamma._base import files, system
from el_gamma._base.interrupts import uninterrupted
from el_gamma._session import lock
from gammactl import _console

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="tests Linux's fork")


@pytest.fixture
def as_on_windows(monkeypatch):
    """For the functions that only choose a rule by the system's name."""
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="win32"))


@pytest.fixture
def handlers():
    earlier = {number: signal.getsignal(number) for number in system.STOP_SIGNALS + system.USER_SIGNALS}
    yield
    for number, handler in earlier.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("number", system.STOP_SIGNALS + system.USER_SIGNALS)
def test_a_signal_waits_for_the_end_of_the_outermost_block(number, handlers):
    events = []
    signal.signal(number, lambda *_: events.append("handled"))
    with uninterrupted():
        with uninterrupted():
            signal.raise_signal(number)
        events.append("finished")
    signal.raise_signal(number)
    assert events == ["finished", "handled", "handled"]


def test_a_second_signal_is_not_lost_to_the_first_ones_exception(handlers):
    events = []
    signal.signal(signal.SIGTERM, lambda *_: events.append("handled"))
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGTERM)
    assert events == ["handled"]


@pytest.mark.parametrize("number", system.STOP_SIGNALS)
def test_every_stop_signal_ends_a_long_wait(number):
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt), el_gamma.stop_as_on_ctrl_c():
        # Windows raises a console's signals on a thread of its own.
        send = signal.raise_signal if sys.platform == "win32" else lambda number: os.kill(os.getpid(), number)
        threading.Timer(0.01, send, [number]).start()
        system.sleep(100)
    assert time.monotonic() - began < 50


@pytest.mark.skipif(sys.platform != "win32", reason="tests Windows' console")
def test_a_closing_window_waits_for_the_clean_up():
    ctrl_close_event = 2
    closing = threading.Thread(target=system._on_console_event, args=[ctrl_close_event])
    with el_gamma.stop_as_on_ctrl_c():
        with pytest.raises(KeyboardInterrupt):
            closing.start()
            system.sleep(100)
        closing.join(0.1)
        assert closing.is_alive()  # Windows ends the process when the handler returns
    closing.join()


def test_a_take_over_lets_the_holder_clean_up(gammactl):
    write_board(EL5625)
    holding = (
        "import el_gamma, time\n"
        "with el_gamma.stop_as_on_ctrl_c(), el_gamma.open_board('board.toml'):\n"
        "    try:\n"
        "        print(flush=True)\n"
        "        for _ in range(6000): time.sleep(0.01)\n"
        "    except KeyboardInterrupt:\n"
        "        print('cleaned up')"
    )
    with subprocess.Popen([sys.executable, "-c", holding], stdout=subprocess.PIPE, text=True) as holder:
        holder.stdout.readline()
        gammactl("power", "down", "--take-over")
        assert holder.stdout.read() == "cleaned up\n"


def test_a_free_lock_can_be_taken_over():
    path = Path("adapter.lock")
    with lock.holding(path, "the adapter", take_over=True):
        assert lock.is_held(path)
    assert not lock.is_held(path)


@linux_only
def test_a_child_that_outlives_the_holder_keeps_no_lock():
    holding = (
        "import os, pathlib, sys; from el_gamma._session import lock\n"
        "with lock.holding(pathlib.Path('adapter.lock'), 'the adapter'):\n"
        "    if os.fork() == 0:\n"
        "        print(flush=True); sys.stdin.read()\n"
        "    os._exit(0)"
    )
    with subprocess.Popen([sys.executable, "-c", holding], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        holder.wait()
        assert not lock.is_held(Path("adapter.lock"))


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_loses_the_adapters_devices_and_no_others():
    with ExitStack() as resources:
        users = resources.enter_context(open("/dev/zero", "rb", buffering=0))
        with system.opening_devices(resources):
            adapters = resources.enter_context(open("/dev/zero", "rb", buffering=0))
        if (child := os.fork()) == 0:
            os._exit(0 if (users.read(1), adapters.read(1)) == (b"\0", b"") else 1)
        assert os.waitpid(child, 0)[1] == 0
        assert adapters.read(1) == b"\0"


@contextmanager
def open_in_excel(name, monkeypatch):
    """Excel shares a file for reading only. Other systems have no such lock, so there its effects are imitated."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.CreateFile(
            name, _winapi.GENERIC_READ | _winapi.GENERIC_WRITE, 1, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        monkeypatch.setattr(system, "IN_USE_WAIT_S", 0.1)
        try:
            yield
        finally:
            _winapi.CloseHandle(handle)
        return

    def deny_it(real, position):
        def call(*arguments, **options):
            if Path(arguments[position]).name == name:
                raise PermissionError(13, "Permission denied")
            return real(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", deny_it(Path.replace, 1))
        patch.setattr(os, "open", deny_it(os.open, 0))
        patch.setattr(files, "open", deny_it(open, 0), raising=False)
        patch.setattr(system, "is_open_elsewhere", lambda path: path.name == name)
        yield


def test_results_go_under_a_free_name_when_excel_has_the_file(monkeypatch):
    for name in ("ramp.csv", "ramp-2.csv"):
        Path(name).write_text("earlier")
    with open_in_excel("ramp.csv", monkeypatch):
        with pytest.raises(el_gamma.RefusedError, match="open in another program; close it"):
            el_gamma.check_output_file("ramp.csv")
        with pytest.raises(el_gamma.HardwareError, match=r"open in another program; the results are in ramp-3\.csv"):
            files.write_results("ramp.csv", "new")
    saved = {path.name: path.read_text() for path in Path().glob("*ramp*")}
    assert saved == {"ramp.csv": "earlier", "ramp-2.csv": "earlier", "ramp-3.csv": "new"}


def test_results_outlive_their_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(el_gamma.HardwareError) as failure:
        files.write_results("gone/ramp.csv", "new")
    assert str(tmp_path / "ramp-2.csv") in failure.value.fix and Path("ramp-2.csv").read_text() == "new"


@pytest.mark.parametrize("open_for_s", [0.05, 100])
def test_a_file_is_replaced_although_it_is_being_read(monkeypatch, open_for_s):
    monkeypatch.setattr(system, "IN_USE_WAIT_S", 0.3)
    path = Path("record.json")
    path.write_bytes(b"an old and longer text")
    with open(path, "rb") as reader:
        closing = threading.Timer(open_for_s, reader.close)
        closing.start()
        try:
            files.replace_file(path, b"new", durable=True)
        finally:
            closing.cancel()
    assert {found.name: found.read_bytes() for found in Path().glob("*record*")} == {"record.json": b"new"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"python C:\new\meter.py {channel}", ["python", r"C:\new\meter.py", "{channel}"]),
        (r'"C:\Lab tools\dmm.exe"  --ini="a b" ""', [r"C:\Lab tools\dmm.exe", "--ini=a b", ""]),
        (r"dmm 'C:\Lab tools\dmm.ini' \\server\share", ["dmm", r"C:\Lab tools\dmm.ini", r"\\server\share"]),
        (r"C:\O'Brien\dmm.exe 'C:\O'Neil's tools'", [r"C:\O'Brien\dmm.exe", r"C:\O'Neil's tools"]),
    ],
)
def test_a_command_on_windows_keeps_its_backslashes_and_apostrophes(as_on_windows, text, words):
    assert system.split_command(text) == words


@pytest.mark.parametrize("text", ['dmm "a b', "dmm 'a b"])
def test_an_open_quote_is_refused(as_on_windows, text):
    with pytest.raises(ValueError, match="No closing quotation"):
        system.split_command(text)


@pytest.mark.parametrize("platform", ["linux", "win32"])
@pytest.mark.parametrize("word", ["plain", "a b", "", "O'Brien", r"C:\a b\c", "x[y]", "$HOME", 'say "x"', "γ 1"])
def test_a_quoted_word_reads_back(monkeypatch, platform, word):
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform=platform))
    assert system.split_command(system.join_command(["program", word])) == ["program", word]


def test_a_command_for_powershell_does_not_start_with_a_quote(as_on_windows):
    assert system.join_command([r"C:\Program Files\python.exe", "-V"]) == r'C:\"Program Files\python.exe" -V'


def test_redirected_output_on_windows_keeps_every_letter(monkeypatch):
    streams = SimpleNamespace(platform="win32", stdout=TextIOWrapper(BytesIO(), "cp1252"), stderr=None)
    monkeypatch.setattr(_console, "sys", streams)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    _console.prepare_output()
    print("γ1", end="", file=streams.stdout, flush=True)
    assert streams.stdout.buffer.getvalue() == "γ1".encode()


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_ends_quietly(unbuffered):
    write_board(EL5625)
    command, env = [sys.executable, "-m", "gammactl", "show"], os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=env) as showing:
        showing.stdout.close()
        assert showing.stderr.read() == b""


def test_keys_have_one_name_in_every_console(monkeypatch):
    typed = "\x1b[A\x1bOA\xe0H\x00H\x00Q+\r\x1b"
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: False, read=lambda: typed))
    assert list(_console.read_keys()) == ["up", "up", "up", "up", "page down", "+", "enter", "escape"]
