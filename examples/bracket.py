"""A ribbed cantilever bracket: as light and as stiff as can be, within a stress limit.

raydhh run examples/bracket.py:problem --evaluations 2000
"""

import raydhh

ALLOYS = {"steel": (7.85, 210.0), "aluminium": (2.70, 70.0), "titanium": (4.43, 114.0)}  # g/cm3, GPa


def bracket(x):
    density, modulus = ALLOYS[x["alloy"]]
    area = x["thickness"] * (60 + 15 * x["ribs"])  # mm2
    inertia = x["thickness"] * (5 * x["thickness"] ** 2 + 700 * x["ribs"])  # mm4
    mass = density * area * 0.12  # g
    stiffness = 3 * 1000 * modulus * inertia / 120**3  # N/mm
    stress = 800 * 120 * 10 / inertia  # MPa
    return [mass, stiffness], [stress - 250]


problem = raydhh.Problem(
    bracket,
    variables={"thickness": raydhh.Real(1, 3), "ribs": raydhh.Integer(2, 8), "alloy": raydhh.Choice(list(ALLOYS))},
    objectives={"mass": "min", "stiffness": "max"},
    constraints=["stress"],
)
