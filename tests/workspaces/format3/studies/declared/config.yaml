description: ''
algorithm:
  name:
  - nsga2
problem:
  name:
  - beam.py
seeds: 1
pop_size: 4
max_evals: 12
reference: auto
published: null
known: earlier.csv
islands:
  count: 1
  topology: ring
  interval: 10
  migrants: 2
report:
  control: null
  indicators: null
  alpha: 0.05
executor:
  kind: serial
  workers: null
  address: null
  time_limit: null
  checkpoint_seconds: 60
tracking:
  enabled: false
  uri: null
