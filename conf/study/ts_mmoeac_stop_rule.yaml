# @package _global_
description: "TS_MMOEAC with the stop rule that is closest to its paper's text, on the 12 IDMPs"
algorithm: {name: ts_mmoeac, stop_rule: exceed}
problem: idmp
seeds: 30
published: ts_mmoeac
report:
  indicators: [igdx, igd, igdm]
