"""Schedule twelve orders on one paint line: finish them all early, or keep the promised dates?

Run it with: raydhh run examples/schedule.py:problem --evaluations 5000
"""

import raydhh

# Each order's colour, hours of work, and the hour for which it was promised.
ORDERS = {
    "doors": ("white", 4, 10),
    "frames": ("black", 3, 9),
    "panels": ("red", 5, 20),
    "shelves": ("white", 2, 40),
    "rails": ("black", 6, 26),
    "signs": ("yellow", 1, 14),
    "gates": ("red", 4, 48),
    "lockers": ("white", 5, 30),
    "benches": ("yellow", 3, 36),
    "posts": ("black", 2, 52),
    "covers": ("red", 3, 33),
    "bins": ("yellow", 4, 55),
}
DARKNESS = ["white", "yellow", "red", "black"]


def line(x):
    hour = late = cleanings = 0
    colour = ORDERS[x["sequence"][0]][0]
    for order in x["sequence"]:
        wanted, hours, promised = ORDERS[order]
        if wanted != colour:  # a lighter paint needs a longer cleaning
            hour += 1 + 2 * max(0, DARKNESS.index(colour) - DARKNESS.index(wanted))
            colour, cleanings = wanted, cleanings + 1
        hour += hours
        late += max(0, hour - promised)
    return {"finished": hour, "late": late, "cleanings": cleanings}  # the third is an extra output


problem = raydhh.Problem(
    line, variables={"sequence": raydhh.Permutation(list(ORDERS))}, objectives=["finished", "late"]
)

if __name__ == "__main__":
    result = raydhh.minimize(problem, evaluations=5000)
    print(result.choose(weights={"late": 2}))
