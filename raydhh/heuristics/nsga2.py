"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

from raydhh.heuristics.genetic import Tournament


class NSGA2(Tournament):
    """Survival by front, then by crowding distance."""

    name = "nsga2"
    family = "ranked"
