# Every setting of a sweep, with its default. docs/sweeps.md describes them.
name: null  # the study: its MLflow experiment, and its default folder
output_dir: sweeps/${name}
parts: {}  # what to run, which an experiment file fills in: groups of instances, crossed with arms

# Each of these, when set, replaces the value of every arm.
time_limit: null
memory_limit: null
threads: null
seeds: null  # only of arms that state seeds

family: null  # fitted: each group's `benchmark` numbers stand for the fitted grids
add_engine: null  # every arm on the engine `auto` runs on this one too
dry_run: false
retry_failed: false
retries: 2  # of a run whose worker or node is lost
proofs: false  # keep a proof of each exact run's bounds
checkpoint_from: 300  # seconds of time limit, from which an exact run keeps a checkpoint; null for none
grace: 30  # seconds: a run is killed this long after its time limit

ray:
  address: null  # null starts Ray on this machine alone
  cores: null  # of that local Ray; null takes all
  nodes: null  # of a cluster: wait until this many have joined
  wait: 300  # seconds: for those nodes, and for another when none is left

mlflow:
  enabled: true
  tracking_uri: null  # null is mlflow.db in output_dir
  pictures: true

hydra:  # either of these moves the sweep's folder too, unless output_dir does
  run:
    dir: ${output_dir}
  sweep:
    dir: ${hydra.run.dir}
