"""Stands in for a simulator: reads one design as JSON, and prints its values as JSON."""

import json
import math
import sys

design = json.load(sys.stdin)
density, conductivity = {"aluminium": (2.7, 205), "copper": (8.9, 390)}[design["metal"]]
height, fins = design["height"], design["fins"]
slenderness = height / 1000 * math.sqrt(2 * 40 / (conductivity * 0.001))
values = {
    "mass": density * (14.4 + 0.06 * fins * height),
    "cooling": 40 * fins * 0.12 * height / 1000 * math.tanh(slenderness) / slenderness,
    "gap": 2 - (60 - fins) / (fins - 1),
}
print(json.dumps(values))
