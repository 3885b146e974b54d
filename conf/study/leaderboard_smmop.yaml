# @package _global_
description: Every algorithm on SMMOP 1 to 7 with 100 variables, under their protocol but with 11 seeds
algorithm: all
problem: [smmop1, smmop2, smmop3, smmop4, smmop5, smmop6, smmop7]
seeds: 11
report:
  indicators: [igdx, igd]
