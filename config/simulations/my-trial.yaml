# What would a trial of your own do? Copy this file, put in your figures, and run
#
#   rmst simulate my-trial.yaml --out my-trial
#
# The trial below is invented. docs/simulation.md lists every key.
format: 1
study: {id: MY-301, title: Operating characteristics of a simulated trial in three regions}
seed: 301
time_unit: months  # hazards are per month: ln 2 / 14 = 0.05 is a median of 14 months

scenarios:
  # Power, and each region's chance of keeping half of the overall effect (MHLW Method 1).
  - &design
    id: planned
    title: The planned effect, which starts after three months
    kind: two_arm
    replicates: 2000
    regions: &regions
      - {name: Japan, size: 100}
      - {name: Europe, size: 350}
      - {name: North America, size: 250}
    control: 0.05
    experimental: &effect {rates: [0.05, 0.033], changes: [3]}
    accrual: &accrual {until: [6, 18], shares: [0.2, 0.8]}  # a fifth enter in the first six months
    loss: 0.004
    cutoff: 42
    horizons: [24, 30]

  # `<<: *design` copies the keys above. A region's own hazards replace the scenario's.
  - <<: *design
    id: no-effect-in-japan
    title: Longer survival and no effect in Japan
    regions:
      - {name: Japan, size: 100, control: 0.04, experimental: 0.04}
      - {name: Europe, size: 350}
      - {name: North America, size: 250}

  - <<: *design
    id: no-effect
    title: No effect anywhere
    experimental: 0.05

  # The same trial with two interim looks: how often it stops, when, and with how many events.
  - id: three-looks
    title: The planned effect, with two interim looks
    kind: sequential
    replicates: 1000
    regions: *regions
    control: 0.05
    experimental: *effect
    accrual: *accrual
    loss: 0.004
    looks: [20, 30, 42]
    planned_events: 480
    tests: [rmst, windows, logrank]
    rmst_horizons: [15, 24, 30]
    windows: [12]
    efficacy: {spending: obrien_fleming, alpha: 0.025}
    safety:
      pocock: {spending: pocock, alpha: 0.025}
