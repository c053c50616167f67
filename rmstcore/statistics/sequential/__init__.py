"""Group sequential tests of survival (Xia, Murray and Tayob), and their stopping bounds.

A simulation needs no plan:

>>> import numpy as np
>>> from rmstcore.statistics.sequential.bounds import first_crossing
>>> from rmstcore.statistics.sequential.series import Series, Test, window_means
>>> from rmstcore.statistics.sequential.spending import Spending, obrien_fleming
>>> from rmstcore.statistics.sequential.trial import MonitoredTrial
>>> random = np.random.default_rng(1)
>>> experimental = np.arange(200) < 100
>>> entry, time = random.uniform(0, 2, 200), random.exponential(2 + 2 * experimental)
>>> trial = MonitoredTrial(entry, time, np.ones(200, bool), experimental)
>>> snapshots = [trial.at(cutoff) for cutoff in (2, 3, 4)]  # share these among the tests
>>> series = Series([Test(window_means, 1.0)] * 3, snapshots)
>>> errors = Spending(obrien_fleming, 0.025).schedule([1 / 3, 2 / 3, 1])
>>> first_crossing(series.z, series.correlation, errors)  # for a safety bound, pass -series.z
2
"""
