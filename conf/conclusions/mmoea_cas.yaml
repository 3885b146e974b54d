# The totals of the MMOEA-CAS paper's Table 2, as its text gives them: 22 problems, two indicators.
- text: MMOEA-CAS beats Omni-optimizer in most cases
  algorithms: [mmoea_cas]
  rivals: [omni_optimizer]
  problems: &cec2019
    [mmf1, mmf1_z, mmf1_e, mmf2, mmf3, mmf4, mmf5, mmf6, mmf7, mmf8, mmf9, mmf10, mmf11, mmf12, mmf13,
     mmf14, mmf14_a, mmf15, mmf15_a, sym_part_simple, sym_part_rotated, omni_test]
  indicators: [igdx, igd]
  totals: 31/9/4
- text: MMOEA-CAS beats DN-NSGA-II in most cases
  algorithms: [mmoea_cas]
  rivals: [dn_nsga2]
  problems: *cec2019
  indicators: [igdx, igd]
  totals: 32/9/3
- text: MMOEA-CAS beats MO_Ring_PSO_SCD in most cases
  algorithms: [mmoea_cas]
  rivals: [mo_ring_pso_scd]
  problems: *cec2019
  indicators: [igdx, igd]
  totals: 25/14/5
- text: MMOEA-CAS beats TriMOEA-TA&R in most cases
  algorithms: [mmoea_cas]
  rivals: [trimoea_tar]
  problems: *cec2019
  indicators: [igdx, igd]
  totals: 32/10/2
