"""A setup's own figures of merit, which may use parameters, rates and one another."""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter

from photonsim.bench.spec import BenchSpec
from photonsim.common.errors import PhotonsimError
from photonsim.common.located import place_of
from photonsim.units.expressions import evaluate, names_in
from photonsim.units.quantities import Quantity


def quantity_order(bench: BenchSpec) -> list[str]:
    """Each after those that it uses. A name that is also a parameter's means the parameter."""
    texts = bench.analysis.quantities
    needs = {
        name: [other for other in names_in(text) if other in texts and other not in bench.parameters]
        for name, text in texts.items()
    }
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise PhotonsimError(
            f"a cycle of quantities: {' → '.join(cycle)}.",
            "Write one of them in terms of rates and parameters.",
            place_of(texts[cycle[0]]),
        ) from None


def evaluate_quantities(bench: BenchSpec, look_up: Callable[[str], Quantity]) -> dict[str, Quantity]:
    """All of them, in the setup's order. `look_up` gives the parameters, and names such as ``rate(A-B)``."""
    texts, found = bench.analysis.quantities, dict[str, Quantity]()

    def known(name: str) -> Quantity:
        return found[name] if name in found and name not in bench.parameters else look_up(name)

    for name in quantity_order(bench):
        found[name] = evaluate(texts[name], known)
    return {name: found[name] for name in texts}
