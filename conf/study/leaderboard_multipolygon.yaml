# @package _global_
description: Every algorithm on multi-polygon, with 2 to 20 variables, under its protocol but with 11 seeds
algorithm: all
problem: multipolygon
seeds: 11
report:
  indicators: [igdx, igd]
