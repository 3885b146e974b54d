# @package _global_
description: "DN-MMOES paper, Figs. 13 and 14: the density strategy and the second stage, on and off"
algorithm:
  - {name: dn_mmoes, label: no density strategy, stage_split: 1, density_adaptation: false}
  - {name: dn_mmoes, label: density strategy from half-time, stage_split: 1, density_start: 0.5}
  - {name: dn_mmoes, label: no second stage, second_stage: false}
  - dn_mmoes
problem: sym_part_distorted
seeds: 30
pop_size: 45
max_evals: 18000
report:
  indicators: [igdx, igd]
