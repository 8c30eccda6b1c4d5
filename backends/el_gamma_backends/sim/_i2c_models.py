"""The parts on I2C, written from their datasheets and not from the drivers.

Where a datasheet is silent, a model does what would catch a careless driver, and a comment says "inferred".
"""

import time
from typing import ClassVar

from ._i2c import I2CModel
from ._models import Model

_VCOM, _VCOM_MIN, _VCOM_MAX, _IDENTITY = 0x12, 0x18, 0x19, 0x3D
_PRELOAD, _STORE, _LATCH = 0b00, 0b01, 0b10  # bits 15 and 14 of a word
_RECALL_ONE, _RECALL_ALL = 0b01, 0b10  # bits 7 and 6 of a pointer
_UNDEFINED_BITS = 0x2C00  # what a read gives above the code is not stated


class TenBitGamma(I2CModel):
    """The protocol that Maxim's and TI's gamma parts share: a pointer, then words of two bytes.

    A code has three homes, each by name: `preloaded`, then `registers`, which drive the outputs, and `stored`.
    """

    names: ClassVar[dict[int, str]]  # by pointer
    factory: ClassVar[dict[str, int]] = {}  # what is stored in a new chip, where that is not mid-scale

    def lose_power(self) -> None:
        stored = self.memory.get("stored") or dict.fromkeys(self.names.values(), 0x200) | self.factory
        self.memory = {"stored": stored, "stores": self.memory.get("stores", 0), "pointer": 0, "busy_until": 0}
        self.memory |= {"preloaded": dict(stored), "registers": dict(stored)}
        self._high_byte = 0

    @property
    def preloaded(self) -> dict[str, int]:
        preloaded: dict[str, int] = self.memory["preloaded"]
        return preloaded

    @property
    def stored(self) -> dict[str, int]:
        stored: dict[str, int] = self.memory["stored"]
        return stored

    def answers(self) -> bool:
        return bool(time.time() >= self.memory["busy_until"])

    def write_byte(self, index: int, byte: int) -> bool:
        if index == 0:
            return self._set_pointer(command=byte >> 6, pointer=byte & 0x3F)
        if index % 2:
            self._high_byte = byte
            return True
        pointer, action = self.memory["pointer"], self._high_byte >> 6
        self.memory["pointer"] += 1
        self._preload(pointer, (self._high_byte & 0x03) << 8 | byte)
        if action in (_LATCH, _STORE):
            self.registers.update(self.preloaded)
        elif action != _PRELOAD:
            self.report("got a word with both bits 15 and 14 set")
        return self._store() if action == _STORE else True

    def _set_pointer(self, command: int, pointer: int) -> bool:
        self.memory["pointer"] = pointer
        for register, name in self.names.items():
            if command == _RECALL_ALL or (command == _RECALL_ONE and register == pointer):
                self.registers[name] = self.preloaded[name] = self.stored[name]
        return True

    def read_byte(self, index: int) -> int:
        word = self._word_at(self.memory["pointer"])
        if index % 2 == 0:
            return word >> 8
        self.memory["pointer"] += 1
        return word & 0xFF

    def _preload(self, pointer: int, code: int) -> None:
        raise NotImplementedError

    def _store(self) -> bool:
        """Write the memory, and return whether the last byte is acknowledged."""
        raise NotImplementedError

    def _word_at(self, pointer: int) -> int:
        raise NotImplementedError


def _maxim_names(gammas: int) -> dict[int, str]:
    return {n: f"GMA{n + 1}" for n in range(gammas)} | {_VCOM: "VCOM", _VCOM_MIN: "VCOMMIN", _VCOM_MAX: "VCOMMAX"}


class Maxim(TenBitGamma):
    full_scale = "ref"
    endurance = 300
    acknowledges_a_store = True
    store_s = 0.5  # the longest that the datasheets allow
    reads_preloaded = True  # they do not say whether a read gives that or the output's code

    def _preload(self, pointer: int, code: int) -> None:
        if pointer > _VCOM_MAX:
            self.report(f"was written to at {pointer:#04x}, which is reserved")
        elif pointer in self.names:
            self.preloaded[self.names[pointer]] = code
        codes = self.preloaded
        codes["VCOM"] = min(max(codes["VCOM"], codes["VCOMMIN"]), codes["VCOMMAX"])

    def _store(self) -> bool:
        self.memory["stores"] += 1
        self.memory["busy_until"] = time.time() + self.store_s
        if not 15 <= self.volts["avdd"] <= 20:
            self.report("was told to store with AVDD outside 15 to 20 V")
        elif self.memory["stores"] <= self.endurance:  # a worn-out memory keeps what it had (inferred)
            self.stored.update(self.preloaded)
        return self.acknowledges_a_store

    def _word_at(self, pointer: int) -> int:
        if pointer not in self.names:
            return 0xFFFF if pointer > 0x1E else _UNDEFINED_BITS
        codes = self.preloaded if self.reads_preloaded else self.registers
        return codes[self.names[pointer]] | _UNDEFINED_BITS

    def outputs(self) -> dict[str, float | None]:
        outputs = [name for pointer, name in self.names.items() if pointer <= _VCOM]
        return {name: self.volts[self.full_scale] * self.registers[name] / 1024 for name in outputs}


class Max9669(Maxim):
    names = _maxim_names(16)
    factory: ClassVar = {"VCOMMIN": 0, "VCOMMAX": 0x3FF}
    full_scale = "avdd"
    endurance = 100
    acknowledges_a_store = False


def _max967x_factory(codes: str) -> dict[str, int]:
    """The register map's values. The text gives VCOM the full range instead."""
    gammas = {f"GMA{n}": int(code, 16) for n, code in enumerate(codes.split(), 1)}
    return gammas | {"VCOM": 0x193, "VCOMMIN": 0x10D, "VCOMMAX": 0x21A}


class Max9672(Maxim):
    names = _maxim_names(12)
    factory = _max967x_factory("3B0 361 312 2C4 275 226 1D8 189 13A 0EC 09D 04E")


class Max9673(Maxim):
    names = _maxim_names(14)
    factory = _max967x_factory("3BA 376 332 2EE 2AA 265 221 1DD 199 155 110 0CC 088 044")


class Max9674(Maxim):
    names = _maxim_names(16)
    factory = _max967x_factory("3C2 386 34A 30E 2D2 295 259 21D 1E1 1A5 169 12C 0F0 0B4 078 03C")


def _buf_names(gammas: int, *vcoms: str) -> dict[int, str]:
    return {n: f"OUT{n + 1}" for n in range(gammas)} | dict(enumerate(vcoms, _VCOM))


class Buf(TenBitGamma):
    """TI's parts. That they start at mid-scale is inferred."""

    identity: int | None = None  # only the parts with two banks have one

    def _set_pointer(self, command: int, pointer: int) -> bool:
        is_known = pointer in self.names or (self.identity is not None and pointer >= _IDENTITY)
        return (is_known or command == _RECALL_ALL) and super()._set_pointer(command, pointer)

    def _preload(self, pointer: int, code: int) -> None:
        if pointer in self.names:
            self.preloaded[self.names[pointer]] = code
        else:  # the parts differ in how a burst crosses the gap before VCOM, and 0x14 can disable writing
            self.report(f"was written to at {pointer:#04x}, which is no output")

    def _store(self) -> bool:
        self.memory["stores"] += 1
        self.stored.update(self.preloaded)
        self.report("had its one-time memory written")
        return True

    def _word_at(self, pointer: int) -> int:
        if pointer in self.names:
            return int(self.registers[self.names[pointer]]) | _UNDEFINED_BITS
        return self.identity if pointer == _IDENTITY and self.identity else _UNDEFINED_BITS

    def outputs(self) -> dict[str, float | None]:
        low, high = (0.0, self.volts["vs"]) if self.identity else (self.volts["refl"], self.volts["refh"])
        return {name: low + (high - low) * code / 1024 for name, code in self.registers.items()}


class Buf16821(Buf):
    names = _buf_names(16, "VCOM1", "VCOM2")
    identity = 0x5927


class Buf08821(Buf):
    names = _buf_names(8, "VCOM")
    identity = 0x1234  # made up: the real one is not known, so a driver must not count on any


class Buf08832(Buf):
    names = _buf_names(8, "VCOM")
    identity = 0x2280


class Buf20820(Buf):
    names = _buf_names(18, "VCOM1", "VCOM2")


class Buf16820(Buf):
    names = _buf_names(14, "VCOM1", "VCOM2")


class Buf20800(Buf20820):
    def write_byte(self, index: int, byte: int) -> bool:
        is_acknowledged = super().write_byte(index, byte)
        if self.inputs.get("ld") == "low":
            self.registers.update(self.preloaded)
        return is_acknowledged

    def outputs(self) -> dict[str, float | None]:
        """Beyond its span, an output has been seen to jump to the rail."""
        outputs, vs = super().outputs(), self.volts["vs"]
        for number in range(1, 19):
            lowest, highest = (0.6, vs - 0.2) if number <= 9 else (0.2, vs - 0.8)
            volts = outputs[f"OUT{number}"] or 0.0
            if not lowest - 1e-9 <= volts <= highest + 1e-9:
                outputs[f"OUT{number}"] = 0.0 if volts < lowest else vs
        return outputs


class Tps65185(I2CModel):
    """An e-paper supply, of which only VCOM is modelled. Each register is one byte."""

    revision = 0x65
    _VCOM_LOW, _VCOM_HIGH, _INTERRUPTS, _REVISION = 0x03, 0x04, (0x07, 0x08), 0x10

    def lose_power(self) -> None:
        """The start, −1.25 V with one of the averaging bits set, is inferred."""
        stored = self.memory.get("stored", {"VCOM": 125})
        self.memory = {"stored": stored, "stores": self.memory.get("stores", 0), "pointer": 0}
        self.memory |= {"registers": dict(stored), "control": 0x08}  # bits 5 to 1 of 0x04

    def pin(self, role: str, level: str) -> None:
        super().pin(role, level)
        if role == "wakeup" and level != "high":
            self.lose_power()

    def answers(self) -> bool:
        return self.inputs.get("wakeup", "high") == "high"

    def write_byte(self, index: int, byte: int) -> bool:
        if index == 0:
            self.memory["pointer"] = byte
            return byte <= self._REVISION
        pointer = self._take_pointer()
        if pointer == self._VCOM_LOW:
            self.registers["VCOM"] = self.registers["VCOM"] & 0x100 | byte
        elif pointer == self._VCOM_HIGH:
            self._write_vcom_high(byte)
        else:
            self.report(f"was written to at {pointer:#04x}, which is not VCOM's register")
        return True

    def _write_vcom_high(self, byte: int) -> None:
        self.registers["VCOM"] = (byte & 0x01) << 8 | self.registers["VCOM"] & 0xFF
        self.memory["control"] = byte & 0x3E
        if byte & 0x80:
            self.report("was told to measure kick-back")
        if byte & 0x40:
            self.memory |= {"stored": dict(self.registers), "stores": self.memory["stores"] + 1}
            self.report("was told to store, which drops its rails")

    def read_byte(self, index: int) -> int:
        pointer, code = self._take_pointer(), self.registers["VCOM"]
        if pointer in self._INTERRUPTS:
            self.report("had its interrupts cleared by a read")
        values = {self._VCOM_LOW: code & 0xFF, self._VCOM_HIGH: self.memory["control"] | code >> 8}
        return int((values | {self._REVISION: self.revision}).get(pointer, 0))

    def _take_pointer(self) -> int:
        pointer: int = self.memory["pointer"]
        self.memory["pointer"] += 1
        return pointer

    def outputs(self) -> dict[str, float | None]:
        is_floating = self.memory["control"] & 0x20
        return {"VCOM": None if is_floating else -self.registers["VCOM"] / 100}


class Tps65186(Tps65185):
    revision = 0x66


_MAXIM = (Max9669, Max9672, Max9673, Max9674)
_TI = (Buf16821, Buf08821, Buf08832, Buf20800, Buf20820, Buf16820, Tps65185, Tps65186)
I2C_MODELS: dict[str, type[Model]] = {model.__name__.upper(): model for model in (*_MAXIM, *_TI)}
