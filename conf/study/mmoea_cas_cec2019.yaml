# @package _global_
description: "MMOEA-CAS paper: five algorithms on CEC 2019, scored with the local Pareto sets"
algorithm:
  - mmoea_cas
  - {name: omni_optimizer, version: matlab}
  - {name: dn_nsga2, version: matlab}
  - mo_ring_pso_scd
  - trimoea_tar
problem: cec2019
seeds: 21
conclusions: mmoea_cas
report:
  indicators: [igdx, igd]
