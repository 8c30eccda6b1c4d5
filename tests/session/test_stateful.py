"""Every operation, mixed with every kind of trouble, on FTDI adapters whose pins reach the chip models.

Two adapters take turns at one URL, each with a board of its own, and their supplies differ in polarity and order. A
second board file names only one chip. The test keeps its own account of each board's values and writes, in volts.
For a long run with fresh seeds, set EL_GAMMA_EXAMPLES, and run pytest with --timeout 0.
"""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

import el_gamma
from boards import write_board, write_csv
from el_gamma import HardwareError, RefusedError
from stand_ins.bench import Bench
from stand_ins.ftdi_chip import FtdiChip

LOGIC, ANALOG, RESET, SHDN = "AC5", "AC6", "AC0", "AC1"
BOARD = """\
url = "ftdi://ftdi:232h/1"
startup = "start.csv"
{supplies}
[chips.gamma]
part = "EL5625"
refh = {refh}
refl = 2.0
pins = {{ reset = "AC0" }}
[chips.lcd]
part = "AD8385"
cs = 1
svrh = 9.12
svrl = 4.0
[chips.near]
part = "EL5325A"
cs = 2
refh = 12.24
refl = 2.0
pins = {{ shdn = "AC1" }}
[chips.far]
part = "EL5325A"
after = "near"
refh = 12.24
refl = 2.0
"""
ONE_CHIP = 'url = "ftdi://ftdi:232h/1"\n[chips.gamma]\npart = "EL5625"\nrefh = {refh}\nrefl = 2.0\n'
SUPPLIES = {"first": {LOGIC: "high", ANALOG: "high"}, "second": {ANALOG: "high", LOGIC: "low"}}  # in power-up order
PLACES = {"gamma": (0, 0), "lcd": (1, 0), "near": (2, 0), "far": (2, 1)}
STARTUP = {"gamma.VCOM": 4.5, "lcd.VAO1": 4.5, "near.A": 4.5, "far.A": 4.5}

channels = st.sampled_from([*STARTUP, "gamma.A", "lcd.VAO2", "near.B"])
volts = st.sampled_from([5.0, 5.5, 6.0, 7.0, 8.0])
tables = st.dictionaries(channels, volts, min_size=1, max_size=3)
troubles = st.one_of(st.none(), st.none(), st.tuples(st.sampled_from(["unplug", "kill"]), st.integers(1, 4)))


class PoweredBench(Bench):
    """Its chips lose their registers with a supply, or on RESET. A resistor holds each enable off."""

    def __init__(self, serial, supplies):
        super().__init__()
        self.serial = serial
        self.supplies = supplies
        self.meant = {}  # volts by channel
        self.writes = []  # what each write replaced, as far back as the test can be sure
        self.named = {}
        self.last_work = None  # the values that a plain power-up has replaced since
        self.power_up_was_killed = False
        self.on_last_frame = None
        for select, parts in enumerate([["EL5625"], ["AD8385"], ["EL5325A", "EL5325A"]]):
            self.wire(select, *parts)

    @property
    def powered(self):
        return all(self.levels.get(pin) == on for pin, on in self.supplies.items())

    def lose_power(self):
        for chain in self.chains.values():
            for chip in chain:
                chip.lose_power()

    def pin(self, name, level):
        super().pin(name, level)
        if not self.powered:
            self.lose_power()
        elif (name, level) == (RESET, "low"):
            self.chains[0][0].lose_power()

    def latch(self, select):
        if self.powered:
            super().latch(select)
        else:
            self.events.append(("frame without power", select))
        if self.broken and self.on_last_frame:
            self.on_last_frame()
            self.on_last_frame = None


class Machine(RuleBasedStateMachine):
    def __init__(self, usb_bus, host):
        super().__init__()
        self.usb_bus, self.host = usb_bus, host
        shutil.rmtree("state", ignore_errors=True)
        write_csv(STARTUP, "start.csv")
        self.refh = 12.24

    @initialize(has_supplies=st.booleans(), share_a_path=st.booleans())
    def build(self, has_supplies, share_a_path):
        self.share_a_path = share_a_path
        self.bench, self.spare = (PoweredBench(name, pins if has_supplies else {}) for name, pins in SUPPLIES.items())
        for _ in range(2):
            self.swap_the_adapters()
            self.power_up(restore=False, trouble=None)

    @property
    def path(self):
        return "board.toml" if self.share_a_path else f"{self.bench.serial}.toml"

    @property
    def meant(self):
        return self.bench.meant

    def save_board_file(self):
        supplies = (
            f'[[supplies]]\nname = "{pin}"\npin = "{pin}"\nactive = "{on}"\n' for pin, on in self.bench.supplies.items()
        )
        write_board(BOARD.format(refh=self.refh, supplies="".join(supplies)), self.path)
        write_board(ONE_CHIP.format(refh=self.refh), "chip.toml")

    def plug_in(self):
        self.usb_bus.devices.clear()
        self.adapter = self.usb_bus.plug(FtdiChip(self.bench, serial=self.bench.serial))

    def holds(self, name):
        chip, channel = name.split(".")
        return self.bench.registers(*PLACES[chip]).get(channel)

    def volts_of(self, name):
        low, high, steps = {"gamma": (2, self.refh, 2048), "lcd": (4, 9.12, 256)}.get(
            name.split(".")[0], (2, 12.24, 1024)
        )
        return low + (high - low) * self.holds(name) / steps

    def attempt(self, action, trouble, may_move=(), path=None):
        """Run one command. Returns "done", "refused", "failed" or "killed"."""
        self.bench.events.clear()
        outcome = "done"
        with self.troubled(trouble) as killed:
            try:
                with el_gamma.open_board(path or self.path) as board:
                    action(board)
            except RefusedError:
                outcome = "refused"
            except HardwareError:
                outcome = "failed"
            moved = {pin for pin, _ in self.bench.events}
        assert "frame without power" not in moved
        if not killed:
            assert outcome != "refused" or not moved, "a refusal sends nothing"
        assert moved & {LOGIC, ANALOG, SHDN} <= set(may_move)
        assert RESET in may_move or "low" not in self.bench.history(RESET)
        return "killed" if killed else outcome

    @contextmanager
    def troubled(self, trouble):
        """After some frames, the adapter is unplugged; or the program dies, with the disk as it then is."""
        kind, self.bench.frames_left = trouble or (None, None)
        killed = []
        if kind == "kill":
            self.bench.on_last_frame = lambda: killed.append(shutil.copytree("state", "at the kill"))
        yield killed
        was_reached = self.bench.broken
        self.bench.frames_left = self.bench.on_last_frame = None
        if killed:
            shutil.rmtree("state")
            Path("at the kill").rename("state")
            self.adapter.gone = False
        elif was_reached:
            self.plug_in()

    def note_write(self, table, outcome):
        if outcome != "refused":
            self.note_intent(self.meant | table)

    def note_intent(self, meant):
        """A write that repeats a value may or may not be an entry: its references may have changed."""
        bench = self.bench
        replaced = {name: bench.meant.get(name) for name in meant if bench.meant.get(name) != meant[name]}
        bench.writes = [*bench.writes, replaced] if replaced else []
        bench.last_work = None if replaced or bench.last_work is None else "unsure"
        bench.meant = meant

    def note_a_write_of_other_things(self):
        self.bench.writes = []
        self.bench.last_work = self.bench.last_work and "unsure"

    def check_against_what_was_meant(self, left_out=()):
        for name, value in self.meant.items():
            if name not in left_out:
                assert self.volts_of(name) == pytest.approx(value, abs=0.02), name

    def locked(self):
        return ["lcd.VAO1"] if self.bench.registers(1).get("outputs") == "grounded" else []

    @rule(table=tables, method=st.sampled_from(["set", "apply"]), trouble=troubles)
    def write(self, table, method, trouble):
        self.note_write(table, self.attempt(lambda board: getattr(board, method)(table), trouble, self.idle_shdn()))

    def idle_shdn(self):
        """After an unplug has let SHDN go, the user's setting is driven again."""
        return [SHDN] if self.bench.levels.get(SHDN, "released") == "released" else []

    @rule(setting=st.sampled_from(["outputs=grounded", "outputs=normal", "near.enabled=off", "near.enabled=on"]))
    def change_a_setting(self, setting):
        self.attempt(lambda board: board.set([setting.split("=")]), None, [SHDN])
        self.note_a_write_of_other_things()

    @rule(name=st.sampled_from(["gamma.A", "gamma.VCOM"]), value=volts, trouble=troubles)
    def write_by_the_other_file(self, name, value, trouble):
        outcome = self.attempt(lambda board: board.set({name: value}), trouble, path="chip.toml")
        self.note_write({name: value}, outcome)

    @rule(table=tables)
    def write_in_a_forked_child(self, table):
        def action(board):
            if (child := os.fork()) == 0:
                try:
                    board.set(table)
                except RefusedError as error:
                    board.close()
                    os._exit(0 if "forked" in error.problem else 1)
                finally:
                    os._exit(1)
            assert os.waitpid(child, 0)[1] == 0

        if hasattr(os, "fork"):
            self.attempt(action, None)

    @rule(table=tables, keep=st.booleans(), trouble=troubles)
    def try_values(self, table, keep, trouble):
        kept = []

        def action(board):
            with board.trial(list(table)[:1]) as trial:
                trial.set(table)
                if keep:
                    trial.keep()
                    kept.append(True)

        outcome = self.attempt(action, trouble, self.idle_shdn())
        if kept and outcome != "killed":
            self.note_write(table, outcome)

    @rule(channel=channels, trouble=troubles)
    def sweep(self, channel, trouble):
        self.attempt(lambda board: list(el_gamma.sweep(board, channel, 8.2, 8.8, steps=3)), trouble, self.idle_shdn())

    @rule(table=tables)
    def write_and_undo(self, table):
        self.write(table, "set", None)
        self.undo(1)

    @rule(steps=st.integers(1, 3))
    def undo(self, steps):
        if len(self.bench.writes) < steps:
            return
        earlier = {}
        for replaced in reversed(self.bench.writes[-steps:]):
            earlier |= {name: value for name, value in replaced.items() if value is not None}
        if self.attempt(lambda board: board.undo(steps=steps, keep="volts"), None, self.idle_shdn()) == "done":
            self.note_write(earlier, "done")
            self.check_against_what_was_meant(left_out=self.meant.keys() - earlier.keys())

    @rule(name=st.sampled_from(["warm", "cool"]))
    def name_the_entry(self, name):
        assert self.attempt(lambda board: board.name_entry(name), None) == "done"
        self.bench.named[name] = self.meant

    @rule(name=st.sampled_from(["warm", "cool"]))
    def bring_an_entry_back(self, name):
        outcome = self.attempt(lambda board: board.apply(f"@{name}", keep="volts"), None, [SHDN])
        assert name in self.bench.named or outcome == "refused"
        if outcome == "done":
            self.note_write(self.bench.named[name], outcome)
            self.note_a_write_of_other_things()
            self.check_against_what_was_meant([*self.meant.keys() - self.bench.named[name].keys(), "lcd.VAO1"])

    @rule(keep=st.sampled_from([None, "volts"]), trouble=troubles)
    def restore(self, keep, trouble):
        if self.attempt(lambda board: board.restore(keep=keep), trouble, [SHDN]) == "done" and trouble is None:
            self.check_against_what_was_meant(self.locked())

    @rule(trouble=troubles)
    def reset(self, trouble):
        # A killed power-up may not have driven SHDN yet. Released, it reads high too, and RESET shares its command.
        unfinished = self.idle_shdn() if self.bench.power_up_was_killed else []
        self.attempt(lambda board: board.reset(), trouble, [RESET, *unfinished])

    @rule(restore=st.booleans(), trouble=troubles)
    def power_up(self, restore, trouble):
        bench = self.bench
        if restore and bench.last_work == "unsure":
            return
        if restore:
            self.power_down("well", False)
        with el_gamma.open_board(self.path) as board:
            in_use = any(channel.status == "written" for channel in board.channels)
            stays_up = board.power == "up" or (in_use and not bench.supplies)
        options = {"restore": True, "keep": "volts"} if restore else {}
        outcome = self.attempt(lambda board: board.power_up(**options), trouble, [LOGIC, ANALOG, RESET, SHDN])
        if outcome != "refused":
            bench.power_up_was_killed = outcome == "killed"
        if outcome == "done":
            bench.writes = []
            if restore:
                bench.meant, bench.last_work = bench.last_work or bench.meant, None
            else:
                bench.last_work = bench.last_work or bench.meant or None
                bench.meant = (bench.meant if stays_up else {}) | STARTUP
        if outcome == "done" and trouble is None:
            assert bench.powered and all(set(bench.history(pin)) <= {on} for pin, on in bench.supplies.items())
            self.check_against_what_was_meant(self.meant.keys() - STARTUP.keys() if stays_up else ())

    @rule(disk=st.sampled_from(["well", "full"]), file_is_broken=st.booleans())
    def power_down(self, disk, file_is_broken):
        bench = self.bench
        was_on = bench.supplies and bench.powered
        bench.events.clear()
        self.host.disk = disk
        if file_is_broken and was_on:
            write_board("broken", self.path)
        el_gamma.power_down(self.path)
        self.host.disk = "well"
        self.save_board_file()
        order = [pin for pin, _ in bench.events if pin in ("frame", "frame without power", LOGIC, ANALOG)]
        assert "frame without power" not in order
        if was_on:
            assert order == ["frame", *reversed(bench.supplies)] and bench.words()[-1] == 0xE00
        for pin, on in bench.supplies.items():
            assert on not in (bench.levels[pin], *bench.history(pin))
        if bench.supplies:
            assert "high" not in [level for pin, level in bench.levels.items() if pin not in bench.supplies]

    @rule()
    def swap_the_adapters(self):
        self.bench, self.spare = self.spare, self.bench
        self.save_board_file()
        self.plug_in()

    @rule()
    def reboot(self):
        self.host.reboot()

    @rule()
    def plug_in_again(self):
        self.plug_in()

    @rule()
    def cycle_the_power_by_hand_and_say_so(self):
        self.bench.lose_power()
        self.attempt(lambda board: board.forget(), None)

    @rule(refh=st.sampled_from([12.24, 14.8]))
    def edit_the_references(self, refh):
        self.refh = refh
        self.save_board_file()

    @invariant()
    def the_record_is_honest(self):
        for path in ("chip.toml", self.path):
            with el_gamma.open_board(path, dry_run=True) as board:
                for channel in board.channels:
                    assert channel.status != "written" or channel.code == self.holds(channel.name), channel
                report = board.report()
        for name in ("lcd.outputs", "gamma.oscillator"):
            assert report["setting_status"][name] != "written" or report["settings"][name] == self.holds(name)
        assert report["power"] != "up" or self.bench.powered
        assert self.bench.faults() == []


@pytest.mark.newest_only
def test_the_rules_hold_through_any_mix_of_trouble(usb_bus, host, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    how = settings(
        max_examples=int(os.environ.get("EL_GAMMA_EXAMPLES", 25)),
        stateful_step_count=30,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # shrinking would take minutes; the steps of a failure are printed as they are
        suppress_health_check=list(HealthCheck),
    )
    its_seed = int.from_bytes(os.urandom(4)) if "EL_GAMMA_EXAMPLES" in os.environ else 1
    print("seed", its_seed)
    run_state_machine_as_test(seed(its_seed)(lambda: Machine(usb_bus, host)), settings=how)
