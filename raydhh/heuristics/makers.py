"""The ways in which `auto` makes children. Each also runs alone, with NSGA-II survival."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.component import Count, Positive, Share
from raydhh.core.streams import Stream
from raydhh.heuristics.base import Heuristic


MAKERS = []
