# A multimeter for pyvisa-sim. INPUT is its probe: whoever simulates the board tells it what it touches.
spec: "1.0"
devices:
  multimeter:
    eom:
      ASRL INSTR: { q: "\n", r: "\n" }
    properties:
      input:
        default: 0.0
        getter: { q: "MEAS:VOLT:DC?", r: "{:+.6E}" }
        setter: { q: "INPUT {:f}" }
        specs: { type: float }
resources:
  ASRL1::INSTR: { device: multimeter }
