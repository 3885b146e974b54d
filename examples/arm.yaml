# An arm reaches each point between two targets in two poses, one of which crosses 180°.
# mmolab run problem=arm.yaml algorithm=atlas seeds=1
function: arm.py:reach  # Relative to this file. Leave it out for experiments that are done by hand.
variables:
  shoulder_deg: {real: [-180, 180], periodic: true}
  elbow_deg: {real: [-180, 180], periodic: true}
minimize: [to_shelf_m, to_bench_m]
constraints:
  height_m: [0, null]
pop_size: 60
max_evals: 4000
