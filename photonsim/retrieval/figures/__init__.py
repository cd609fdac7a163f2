"""The figures of the paper: a module for each, with a function ``make(sampling) -> Plot``."""

FIGURES = {
    "results": "Fig. 9: success probability and fidelity for n = 1, 2, 3",
    "visibility": "Gate and retrieval fidelity against HOM visibility",
    "tomograms": "The three coincidence tomograms and the Choi matrix at one point",
    "success-probability": "Fig. 4: the optimal success probability, and two weaker strategies",
    "processor-fidelity": "Fig. 5: the best deterministic fidelity over (α, β)",
    "processor-success": "Fig. 6: the best success probability over (α, β)",
    "circuit": "Fig. 7: the circuit, and how closely the optics realise each outcome",
    "table": "Fig. 8: the optical table",
    "povm": "Fig. 10: the optics of the POVM",
    "retuned": "The best fidelity for each success probability, with other plate angles",
    "filters": "Gate fidelity against filter width, for a type-II source with assumed values",
    "brightness": "Fidelity against pair rate, for CW and pulsed pumps",
    "budget": "What each imperfection of retrieval-lab costs",
}
