"""A two-stage Miller amplifier with a load of 5 pF, in a generic 0.5 um process, solved by `ngspice`."""

import re
import subprocess
import tempfile
from pathlib import Path

from raydhh import Real
from raydhh.core.variables import Variable

# Widths and lengths in um, the bias in uA, a mirror's ratio, and the compensation in pF.
_BOUNDS = {"w1": (2, 200), "l1": (0.5, 4), "w3": (2, 100), "l3": (0.5, 4), "w6": (5, 500), "l6": (0.5, 3)}
_BOUNDS |= {"bias": (5, 200), "ratio": (1, 12), "cc": (0.5, 8)}
VARIABLES: dict[str, Variable] = {name: Real(*bounds, log=True) for name, bounds in _BOUNDS.items()}
AREA = "2 * w1 * l1 + 2 * w3 * l3 + w6 * l6 + 50 + 40 * ratio + 400 * cc"
# Level 1 has no length dependence of lambda, so each device gets a model of its own.
_DEVICE = """.subckt {kind}fet d g s b w=1u l=1u
m1 d g s b own w={{w}} l={{l}} ad={{w*1.5u}} as={{w*1.5u}} pd={{w+3u}} ps={{w+3u}}
.model own {kind}mos level=1 tox=14n phi=0.8 cgso=0.25n cgdo=0.25n cjsw=0.3n {process}
.ends
"""
_DEVICES = _DEVICE.format(kind="n", process="vto=0.7 uo=450 gamma=0.45 lambda={0.06u/l} cj=0.45m")
_DEVICES += _DEVICE.format(kind="p", process="vto=-0.8 uo=160 gamma=0.5 lambda={0.08u/l} cj=0.7m")
# The loop is closed at DC and open at AC.
_CIRCUIT = """vdd vdd 0 3.3
vin inp 0 dc 1.65 ac 1
ibias vdd nb {{{bias}u/4}}
x8 nb nb 0 0 nfet w=5u l=2u
x5 tail nb 0 0 nfet w=20u l=2u
x1 d1 inn tail 0 nfet w={w1}u l={l1}u
x2 d2 inp tail 0 nfet w={w1}u l={l1}u
x3 d1 d1 vdd vdd pfet w={w3}u l={l3}u
x4 d2 d1 vdd vdd pfet w={w3}u l={l3}u
x6 out d2 vdd vdd pfet w={w6}u l={l6}u
x7 out nb 0 0 nfet w={{20u*{ratio}}} l=2u
rz d2 z 1000
cc z out {cc}p
cl out 0 5p
lfb out inn 1e9
cfb inn 0 1
.control
set num_threads=1
op
let power = -i(vdd)*v(vdd)
print power
ac dec 30 1 10g
let phase = 180 + 180/pi*cph(v(out))
meas ac gain find vdb(out) at=1
meas ac bandwidth when vdb(out)=0 fall=1
meas ac margin find phase when vdb(out)=0 fall=1
quit
.endc
.end
"""
_UNITS = {"bandwidth": 1e6, "power": 1e-3, "gain": 1, "margin": 1}  # MHz, mW, dB and degrees


def solve(x: dict[str, float]) -> dict[str, float]:
    """Fails if the gain never crosses 0 dB."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "amplifier.cir").write_text(f"* amplifier\n{_DEVICES}{_CIRCUIT.format(**x)}")
        done = subprocess.run(
            ["ngspice", "-b", "amplifier.cir"], cwd=folder, capture_output=True, text=True, timeout=20
        )
    measured = dict(re.findall(r"^(\w+)\s*=\s*([-+.\deE]+)", done.stdout, re.MULTILINE))
    return {name: float(measured[name]) / unit for name, unit in _UNITS.items()}
