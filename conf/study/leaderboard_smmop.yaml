# @package _global_
description: Every algorithm on SMMOP with 100 variables, under its protocol but with 11 seeds
algorithm: all
problem: smmop
seeds: 11
report:
  indicators: [igdx, igd]
