# A meta-analysis of eight SIMULATED trials. No real patient is in it; scripts/make_meta_example.py writes the data.
format: 1
study:
  id: DEMO-META
  title: A simulated meta-analysis of a drug against placebo
seed: 2016

data:
  file: data/simulated-trials.csv     # or one file for each trial, under `files`
  simulated: true
  time_unit: years
  columns: {trial: trial, arm: arm, time: years, event: died}
  arms: {experimental: Drug, control: Placebo}

analyses:
  - id: survival
    title: Overall survival
    kind: meta
    horizons: [5, 8]
    methods: [pooled_km, naive_km, peto_quintile, cox]
    # The first model, the tail and the inference are the recommended ones, which keep their level best where trials are
    # small, unequal or short. To match metafor and Lueza et al., use reml_hk or dl, brown and large_sample.
    models: [size, reml_hk, dl, fixed]
    tail: late_hazard                 # extrapolates the trials whose follow-up ends before 8 years
    inference: small_sample           # for each trial's own interval
    subgroups:
      Earlier trials: [SIM-1, SIM-2, SIM-3, SIM-4]
      Later trials: [SIM-5, SIM-6, SIM-7, SIM-8]

report:
  formats: [html, pdf]
