# mmolab report baseline:leaderboard --style paper.yaml --output report
# A study file takes the same settings under `report:`.
algorithms: [nsga2, dnea, "mo_ring*", trimoea_tar, cpdea]  # Names or patterns, in order.
problems: ["idmp_m2_t?", "idmp_m3_t?"]
control: cpdea
indicators: [igdx, igd]
labels:
  cpdea: CPDEA (ours)
  mo_ring_pso_scd: Ring-PSO
average: mean        # or median
number_format: .4e   # 1.2345e-3
spread_format: .2e
marks: platemo       # + means that the column's algorithm beats the control
holm: false
text_width: 7.16     # inches, as in IEEE Transactions
figure_columns: 1    # or 2, to span the page
