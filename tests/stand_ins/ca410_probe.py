"""A CA-410 on a pseudo-terminal. Like the real one, it measures nothing before it is in remote mode and zeroed."""

from .serial_port import SerialInstrument

NO_VALUE = "-99999999"


class Ca410Probe(SerialInstrument):
    line_end = "\r"

    def __init__(self):
        self.luminance = lambda: 100.0  # cd/m²
        self.flicker = lambda: 2.5
        self.remote, self.zeroed, self.metric, self.mode = False, 0, True, "1"
        self.method, self.sync = "1", None  # it was left on JEITA's
        self.status = "OK00"
        self.replies = {}  # in place of the right ones; None is silence
        super().__init__()
        self.url = f"ca410://{self.port}"

    def respond(self, command):
        reply = self.replies[command] if command in self.replies else self._answer(command)
        if reply is not None:
            self.say(reply)

    def _answer(self, command):
        match command.split(","):
            case ["COM", on]:
                self.remote = on == "1"
            case _ if not self.remote:
                return "ER10"
            case ["STR", "23"]:
                return f"OK00,{self.zeroed}"
            case ["STR", "6"]:
                return f"OK00,{self.metric:d}"
            case ["ZRC"]:
                self.zeroed = 2
            case ["MMS", mode]:
                self.mode = mode
            case ["FMS", method]:
                self.method = method
            case ["SCS", *sync]:
                self.sync = sync
            case ["MES", form] if self.zeroed:
                return self._measurement(form)
            case _ if command != "FCS,0,0":
                return "ER10"
        return "OK00"

    def _measurement(self, form):
        light, flicker = NO_VALUE, NO_VALUE
        if self.mode == "1":
            light = f"{self.luminance() * (1 if self.metric else 0.29186351):.8g}"
        elif self.method == "0":
            flicker = f"{self.flicker():.6f}"
        fields = [self.status, "P1", "0", "0.3127", "0.3290", light, "-0.01", flicker]
        return ",".join([*fields, "1.5", light, "2.5"] if form == "2" else fields)
