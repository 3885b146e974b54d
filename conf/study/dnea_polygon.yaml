# @package _global_
description: "DNEA paper, Figs. 1 to 5: solutions per polygon"
algorithm:
  name: [dnea, dnea_obj, dnea_var, dn_nsga2, nsga2, moead]
  radii: fixed
problem: polygon
seeds: 30
conclusions: dnea
