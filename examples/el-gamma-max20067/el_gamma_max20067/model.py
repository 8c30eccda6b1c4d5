"""The MAX20067 for the simulator, written from its datasheet and not from the driver."""

from el_gamma_backends.sim import I2CModel


class MAX20067(I2CModel):
    """Only the ID and VCOM are modelled."""

    def lose_power(self) -> None:
        self.memory = {"pointer": 0, "registers": {"VCOM": 0x7F}}

    def write_byte(self, index: int, byte: int) -> bool:
        if index == 0:
            self.memory["pointer"] = byte
        elif self.memory["pointer"] == 0x06 and index == 1:
            self.registers["VCOM"] = byte
        else:
            self.report("was written to outside its VCOM register")
        return True

    def read_byte(self, index: int) -> int:
        # The ID's high nibble is the revision, which a driver must ignore.
        return {0x00: 0x19, 0x06: self.registers["VCOM"]}.get(self.memory["pointer"], 0)

    def outputs(self) -> dict[str, float | None]:
        return {"VCOM": self.volts["avdd"] / 2 + (self.registers["VCOM"] - 0x7F) * 0.0195}
