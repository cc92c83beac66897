"""Old field names."""  # SHIM

from codesign.battery.circuit import Electrics

for old, new in (("charge", "coulombs"), ("current_out", "discharge_limit"), ("current_in", "charge_limit")):
    setattr(Electrics, old, getattr(Electrics, new))
