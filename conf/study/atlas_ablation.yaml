# @package _global_
description: Atlas with one part at a time switched off, on development problems
algorithm:
  name:
    - atlas
    - {name: atlas, label: no scouts, scouts: false}
    - {name: atlas, label: no shapes, shapes: false}
    - {name: atlas, label: no wide descent, widen: false}
    - {name: atlas, label: no elite, elite: false}
    - {name: atlas, label: no duels, duels: false}
    - {name: atlas, label: no purge, purge: false}
    - {name: atlas, label: no settle, settle: false}
    - {name: atlas, label: no aim, aim: false}
    - {name: atlas, label: no probes, probes: false}
    - {name: atlas, label: no cover, cover: false}
problem: [idmp_m2_t4, idmp_m3_t4, mmf1, mmf11, mmf15, multipolygon_m3_d10, zdt4]
seeds: [1001, 1002, 1003, 1004, 1005, 1006, 1007]
report:
  indicators: [igdx, igd]
