"""The algorithms, by name. Each is imported on first use."""

import importlib

from ..algorithm import Algorithm
from ..base.errors import InputError
from ..base.names import choose

ALGORITHMS = {
    "cpdea": "cpdea:Cpdea",
    "dnea": "dnea:Dnea",
    "dnea_obj": "dnea:DneaObj",
    "dnea_var": "dnea:DneaVar",
    "dn_mmoes": "dn_mmoes:DnMmoes",
    "ts_mmoeac": "ts_mmoeac:TsMmoeac",
    "mmoea_cas": "mmoea_cas:MmoeaCas",
    "nsga2": "nsga2:Nsga2",
    "omni_optimizer": "omni_optimizer:OmniOptimizer",
    "dn_nsga2": "dn_nsga2:DnNsga2",
    "mo_ring_pso_scd": "mo_ring_pso_scd:MoRingPsoScd",
    "mmo_clrpso": "mmo_clrpso:MmoClrpso",
    "nmohsa_like": "nmohsa_like:NmohsaLike",
    "trimoea_tar": "trimoea_tar:TrimoeaTar",
    "moead": "moead:Moead",
    "moead_ad": "moead_ad:MoeadAd",
    "nimmo": "nimmo:Nimmo",
    "mmoea_dc": "mmoea_dc:MmoeaDc",
    "dnea_l": "dnea_l:DneaL",
    "hrea": "hrea:Hrea",
    "commea": "commea:Commea",
    "mmea_wi": "mmea_wi:MmeaWi",
    "mmode_icd": "mmode_icd:MmodeIcd",
    "cmmo": "cmmo:Cmmo",
    "mp_mmea": "mp_mmea:MpMmea",
    "cmmode": "cmmode:Cmmode",
    "cmmocea": "cmmocea:Cmmocea",
    "atlas": "atlas:Atlas",
}
RECONSTRUCTIONS = {"nmohsa_like": "NMOHSA"}
"""Those written from an outline alone, each with the published algorithm that it stands for."""
FITTED_DEFAULTS = {"ts_mmoeac": "stop_rule"}
"""Those with a parameter whose default was chosen to fit the tables of their own paper."""


def get_algorithm(name: str) -> type[Algorithm]:
    module, _, attribute = ALGORITHMS[choose(name, ALGORITHMS, "algorithm")].partition(":")
    algorithm: type[Algorithm] = getattr(importlib.import_module(f".{module}", __name__), attribute)
    return algorithm


def check_objectives(method: type[Algorithm], n_obj: int) -> None:
    """Refuse one objective unless the algorithm declares that it takes it."""
    if n_obj > 1 or method.takes_one_objective:
        return
    able = sorted(name for name in ALGORITHMS if get_algorithm(name).takes_one_objective)
    advice = f"Choose an algorithm that takes one: {', '.join(able)}."
    if not method.__module__.startswith(f"{__name__}."):
        advice += " If yours does too, set takes_one_objective = True in its class."
    raise InputError(
        f"{method.title or method.__name__} needs two or more objectives, and this problem has "
        f"one. {advice}"
    )
