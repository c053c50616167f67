# How large must a trial be? Copy this file, put in your figures, and run
#
#   rmst design design.yaml --out my-design
#   rmst simulate design.yaml --out my-design    # checks the power and the type I error
#
# The trial below is invented. docs/design.md lists every key.
format: 1
study: {id: MY-301, title: Design of an invented trial in three regions}
seed: 301
time_unit: months  # hazards are per month: ln 2 / 12 = 0.06 is a median of 12 months

scenarios:
  - id: fixed
    title: One analysis
    kind: two_arm
    regions:  # a first guess at the size will do; only the regions' shares enter the needed size
      - {name: Japan, size: 90}
      - {name: Europe, size: 300}
      - {name: North America, size: 210}
    control: &control 0.06
    experimental: &effect {rates: [0.06, 0.033], changes: [3]}  # an effect that starts after three months
    accrual: &accrual {until: [6, 24], shares: [0.15, 0.85]}
    loss: &loss {experimental: 0.004, control: 0.006}
    cutoff: 40
    horizons: [24]
    power: 0.9
    efficacy: {alpha: 0.025}

  - id: three-looks
    title: Three looks with futility, and a horizon that grows
    kind: sequential
    size: 600
    control: *control
    experimental: *effect
    accrual: *accrual
    loss: *loss
    looks: [22, 30, 40]
    rmst_horizons: [14, 20, 24]
    fractions: [0.4, 0.7, 1]
    power: 0.9
    efficacy: {spending: obrien_fleming, alpha: 0.025}
    futility: {spending: hwang_shih_decani, gamma: -4}
