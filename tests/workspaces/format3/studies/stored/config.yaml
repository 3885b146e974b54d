description: ''
algorithm:
  name:
  - nsga2
problem:
  name:
  - valleys.py:valleys
seeds: 1
pop_size: 16
max_evals: 96
reference: auto
published: null
islands:
  count:
  - 1
  - 2
  topology: ring
  interval: 10
  migrants: 2
report:
  control: null
  indicators: null
  alpha: 0.05
  within:
    cost: 0.1
executor:
  kind: serial
  workers: null
  address: null
  time_limit: null
  checkpoint_seconds: 60
tracking:
  enabled: false
  uri: null
