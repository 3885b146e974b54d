# @package _global_
description: Every algorithm on IDMP, CEC 2019, MMMOP, the polygons, CMMF and CMMOP, under their protocols
algorithm: all
problem: [idmp, cec2019, mmmop, polygon, cmmf, cmmop]
seeds: 30
report:
  indicators: [igdx, igd]
