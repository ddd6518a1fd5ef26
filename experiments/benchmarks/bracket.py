"""A tapered steel bracket with a hole, solved by CalculiX (`ccx`) with quadratic shells. Units are mm, N and kg."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from raydhh import Real
from raydhh.core.declarations import Variable

_LENGTH, _LOAD, _SIDE_LOAD = 200.0, 6000.0, 80.0
_SIDE, _RINGS = 8, 6  # intervals between nodes: along a side, and from the hole to the edge
# A hole that cuts the edge inverts elements, and the solver fails.
VARIABLES: dict[str, Variable] = {
    "h_root": Real(50, 120),
    "h_tip": Real(20, 80),
    "t_root": Real(3, 10),
    "t_tip": Real(2, 8),
    "hole_r": Real(5, 30),
    "hole_at": Real(0.3, 0.75),
}
MASS = """7.85e-6 * (200 * (2 * h_root * t_root + 2 * h_tip * t_tip + h_root * t_tip + h_tip * t_root) / 6
    - pi * hole_r ** 2 * (t_root + (t_tip - t_root) * hole_at))"""
_DECK = """*NODE, NSET=NALL
{nodes}
*ELEMENT, TYPE=S8R, ELSET=EALL
{elements}
*NSET, NSET=ROOT
{root}
*MATERIAL, NAME=STEEL
*ELASTIC
210000, 0.3
*DENSITY
7.85E-9
*SHELL SECTION, ELSET=EALL, MATERIAL=STEEL, NODAL THICKNESS
1
*NODAL THICKNESS
{thicknesses}
*BOUNDARY
ROOT, 1, 6
*STEP
*STATIC
*CLOAD
{loads}
*EL PRINT, ELSET=EALL
S
*END STEP
*STEP
*FREQUENCY
2
*END STEP
"""


def _node(around: int, ring: int) -> int:
    return 1 + ring * 4 * _SIDE + around % (4 * _SIDE)


def _deck(x: dict[str, float]) -> str:
    """An O-grid round the hole. Points are complex numbers."""
    corners = [_LENGTH - 0.5j * x["h_tip"], _LENGTH + 0.5j * x["h_tip"], 0.5j * x["h_root"], -0.5j * x["h_root"]]
    steps, rings = np.arange(4 * _SIDE), np.linspace(0, 1, _RINGS + 1)
    edge = np.interp(steps / _SIDE, range(5), [*corners, corners[0]])
    hole = x["hole_at"] * _LENGTH + x["hole_r"] * np.exp(1j * np.pi * (steps / (2 * _SIDE) - 0.25))
    grid = hole[:, None] + (0.4 * rings + 0.6 * rings**2) * (edge - hole)[:, None]
    nodes = dict(sorted((_node(i, j), grid[i, j]) for i, j in np.ndindex(grid.shape) if not (i % 2 and j % 2)))
    order = [(0, 0), (0, 2), (2, 2), (2, 0), (0, 1), (1, 2), (2, 1), (1, 0)]
    cells = [[_node(i + a, j + b) for a, b in order] for i in range(0, 4 * _SIDE, 2) for j in range(0, _RINGS, 2)]
    shares = [(1 if i in (0, _SIDE) else 4 if i % 2 else 2) / (3 * _SIDE) for i in range(_SIDE + 1)]
    taper = (x["t_tip"] - x["t_root"]) / _LENGTH
    lines = {
        "nodes": [f"{number}, {at.real:.6f}, {at.imag:.6f}, 0" for number, at in nodes.items()],
        "elements": [", ".join(map(str, [number, *cell])) for number, cell in enumerate(cells, 1)],
        "root": [f"{_node(i, _RINGS)}," for i in range(2 * _SIDE, 3 * _SIDE + 1)],
        "thicknesses": [f"{number}, {x['t_root'] + taper * at.real:.6f}" for number, at in nodes.items()],
        "loads": [
            f"{_node(i, _RINGS)}, {axis}, {force * share:.6f}"
            for i, share in enumerate(shares)
            for axis, force in ((2, -_LOAD), (3, _SIDE_LOAD))
        ],
    }
    return _DECK.format(**{name: "\n".join(own) for name, own in lines.items()})


def solve(x: dict[str, float]) -> dict[str, float]:
    """The highest von Mises stress in MPa, and the lowest frequency in Hz."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(_deck(x))
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        log = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, env=environment).stdout
        if error := re.search(r"\*ERROR.*", log):
            raise RuntimeError(error[0].strip())
        static, modal = Path(folder, "job.dat").read_text().split("E I G E N V A L U E   O U T P U T")
    rows = re.findall(r"^\s+\d+\s+\d+((?:\s+-?\d\.\d+E[-+]\d+){6})", static, re.MULTILINE)
    normal, shear = np.split(np.array([row.split() for row in rows], dtype=float), 2, axis=1)
    mises = np.sqrt(np.square(normal - np.roll(normal, 1, axis=1)).sum(axis=1) / 2 + 3 * np.square(shear).sum(axis=1))
    return {"stress": mises.max(), "frequency": float(re.findall(r"^\s+1\s+\S+\s+\S+\s+(\S+)", modal, re.MULTILINE)[0])}
