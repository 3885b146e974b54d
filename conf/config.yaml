# Every setting of a study. docs/studies.md explains them.
defaults:
  - _self_
  - executor: ray
  - tracking: mlflow
  - study: default

description: ""
algorithm: null
problem: null
seeds: 30          # 1 to 30, or a list of seeds
pop_size: null     # null: the protocol of each problem's suite
max_evals: null
reference: auto    # auto, global (without local Pareto sets) or empirical
published: null    # a paper's figures to compare with: a packaged table or a CSV file
conclusions: null  # a paper's conclusions in words, to test: dnea or mmoea_cas
start: null        # designs for the first sample: a file, or run:KEY
known: null        # earlier evaluations, which cost nothing: a file, or study:NAME
max_seconds: null  # stop each run after this time, and keep its solutions
version: null      # change it when something changes that your code depends on, beside its files

islands:
  count: 1
  topology: ring   # ring, full or random
  interval: 10     # generations between migrations
  migrants: 2      # solutions that an island receives each time

tune:                # search the intervals and lists of an algorithm's parameters: docs/tuning.md
  trials: null       # settings to try beside the defaults; null: sweep the lists as a grid
  held_out: null     # problems that only the verdict sees
  indicator: null    # null: the report's first
  first_seeds: null  # seeds that every setting gets; null: enough for three runs
  batch: 5           # settings proposed at a time
  seed: 0

report:
  control: null    # null: the first algorithm
  indicators: null
  alpha: 0.05
  within: null     # how far from the front a good design may be: 0.02, or {mass_kg: 0.1}
  # The rest shapes the report for a paper: see docs/reports.md.
  algorithms: null # names or patterns, in order; null: all
  problems: null
  labels: null     # {cpdea: Ours}
  average: mean    # or median
  number_format: ".2e"
  spread_format: ".1e"
  marks: control   # or platemo
  holm: null       # true or false; null shows both
  text_width: 7.2  # inches
  figure_columns: 2
