"""Low-level heuristics."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from raydhh.components.registry import Registry, listed
from raydhh.heuristics.agmopso import AgMOPSO
from raydhh.heuristics.amalgam import AmalgamDE, AmalgamMetropolis, AmalgamPSO
from raydhh.heuristics.ar_moea import ARMOEA
from raydhh.heuristics.base import Heuristic
from raydhh.heuristics.bit_climb import BitClimb
from raydhh.heuristics.cma import NichedCMA
from raydhh.heuristics.cmopso import CMOPSO
from raydhh.heuristics.coordinate_search import CoordinateSearch
from raydhh.heuristics.discrete import BIT_OPERATORS, ORDER_OPERATORS
from raydhh.heuristics.from_pymoo import FromPymoo
from raydhh.heuristics.gde3 import GDE3
from raydhh.heuristics.ibea import IBEA
from raydhh.heuristics.lmea import LMEA
from raydhh.heuristics.maoea_igd import MaOEAIGD
from raydhh.heuristics.model_guided import MODEL_GUIDED
from raydhh.heuristics.moead import MOEAD, MOEADDE
from raydhh.heuristics.moead_frrmab import MOEADFRRMAB
from raydhh.heuristics.moead_outranking import MOEADO
from raydhh.heuristics.moga import MOGA
from raydhh.heuristics.nmpso import NMPSO
from raydhh.heuristics.nsga2 import NSGA2
from raydhh.heuristics.nsga3 import NSGA3
from raydhh.heuristics.operators import OPERATORS, LocalDE
from raydhh.heuristics.pps import PPS
from raydhh.heuristics.rvea_igng import RVEAiGNG
from raydhh.heuristics.smpso import SMPSO
from raydhh.heuristics.sms_emoa import SMSEMOA
from raydhh.heuristics.spea2 import SPEA2
from raydhh.heuristics.truncation import CrowdingTruncation, DensityTruncation, GridTruncation
from raydhh.heuristics.wof import WOFSMPSO
from raydhh.inputs.python_files import load_if_reference

ALGORITHMS: list[type[Heuristic]] = [NSGA2, SPEA2, IBEA, MOGA, NSGA3, MOEAD, MOEADDE, MOEADFRRMAB, SMPSO, GDE3, SMSEMOA]
COMPARATORS: list[type[Heuristic]] = [AgMOPSO, ARMOEA, RVEAiGNG, LMEA, MaOEAIGD, NMPSO, PPS, WOFSMPSO, CMOPSO]
_COMPONENTS = [CrowdingTruncation, GridTruncation, DensityTruncation, AmalgamDE, AmalgamPSO, AmalgamMetropolis, MOEADO]
_COMPONENTS += [LocalDE, NichedCMA, CoordinateSearch]
HEURISTICS: Registry[Heuristic] = Registry(
    "heuristic",
    Heuristic,
    load_if_reference,
    [*ALGORITHMS, *COMPARATORS, *_COMPONENTS, *OPERATORS, *ORDER_OPERATORS, *BIT_OPERATORS, BitClimb, *MODEL_GUIDED],
)


def build_heuristic(spec: Any) -> Heuristic:
    is_pymoo = any(base.__module__ == "pymoo.core.algorithm" for base in type(spec).__mro__)
    return FromPymoo(algorithm=spec) if is_pymoo else HEURISTICS.build(spec)


def build_pool(specs: Any) -> list[Heuristic]:
    return [build_heuristic(spec) for spec in listed(specs)]


Pool = Annotated[list[Heuristic], BeforeValidator(build_pool), Field(min_length=1)]
