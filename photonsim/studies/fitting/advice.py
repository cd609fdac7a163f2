"""What to do about a poor fit: which of the fixed parameters to free."""

import numpy as np

from photonsim.bench.dependencies import unused_parameters
from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError
from photonsim.common.progress import tracked
from photonsim.studies.fitting.model import Model
from photonsim.studies.fitting.search import search, widened

_MOST_TRIED, _MOST_NAMED = 30, 3
_LEAST_SHARE = 0.1  # of the excess deviance
_LEAST_GAIN = 9.0  # three sigma, which noise seldom gives
_AS_GOOD_FACTOR, _AS_GOOD_MARGIN = 1.02, 1.0  # a deviance this near to the least names its parameter too


def what_to_free(model: Model, best: Reals, cost: float, freedom: int) -> str:
    """Refit roughly with each fixed parameter freed in turn."""
    taken = {*model.free, *model.seen.bound, *unused_parameters(model.bench)}
    fixed = [name for name in model.bench.parameters if name not in taken]
    models, costs = {}, {}
    for name in tracked(fixed[:_MOST_TRIED], "Trying other parameters"):
        try:
            models[name] = Model(model.bench, [*model.free, name], model.seen, model.effort)
            costs[name] = widened(models[name], best)
        except PhotonsimError:  # such as a whole number, which cannot be fitted
            continue
    least = min(costs.values(), default=np.inf)
    if cost - least < max(_LEAST_SHARE * (cost - freedom), _LEAST_GAIN):
        tried = f"of the first {_MOST_TRIED} fixed parameters" if len(fixed) > _MOST_TRIED else "parameter"
        fewer = ", or fit fewer channels (--channel)" if model.likelihood.mask.any(axis=0).sum() > 1 else ""
        return f"Freeing any one more {tried} hardly helps: check the setup and the readings{fewer}."
    names = [name for name, own in costs.items() if own < _AS_GOOD_FACTOR * least + _AS_GOOD_MARGIN]
    least = min(least, search(models[names[0]]).costs[0])
    return (
        f"Freeing {' or '.join(names[:_MOST_NAMED])} too would help most: the deviance falls to {least:.0f}."
    )
