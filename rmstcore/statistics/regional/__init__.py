"""Regions' effects weighted to one target population (Hua, Hong and Wang, 2024).

Each step's result can be shared by any number of later ones:

    trial = Trial.of(region, experimental, time, event)                 # trial.py
    columns = trial.columns(covariates)
    weighting = calibrate(trial, columns, Target.among(columns))        # or known, logit, boosted
    followup = follow_up(trial, horizon, "events_first")                # outcome.py
    models = fit_outcome_models(followup, columns, "identity")
    fit = fit_estimators(followup, weighting, estimators, models)       # estimators.py
    estimates = corrected(fit)["augmented"]                             # variance.py; or published

After `Trial.of`, an array over subjects is in the trial's order, with the subjects on its last axis.
"""
