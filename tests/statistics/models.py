"""Pooling by the name that a model has in a plan."""

from rmstcore.kinds.meta.methods import MODELS


def pool(estimates, variances, model):
    return MODELS[model].pool(estimates, variances)
