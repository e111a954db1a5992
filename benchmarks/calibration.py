"""Do the bootstrap intervals cover, and do the Diebold-Mariano tests hold their size? Prints a Markdown table.

The observations are AR(1) with unit variance, and the errors are AR(1) with variance 0.25, so the true RMSE is 0.5 and
the true NSE 0.75. Heavy-tailed errors have Student's t shocks with 5 degrees of freedom. The test period is the last
fifth of the record, as in the default split.
"""

import numpy as np
from scipy.signal import lfilter

from hbench._pipeline.scores import uncertainty
from hbench._pipeline.scores.scoring import Scorer, score_intervals

REPLICATIONS = 1000
CASES = [  # samples, persistence of the observations, persistence of the errors, lead, heavy tails
    (120, 0.5, 0.0, 1, False),
    (120, 0.5, 0.5, 3, False),
    (730, 0.9, 0.0, 1, False),
    (730, 0.9, 0.8, 7, False),
    (730, 0.9, 0.8, 7, True),
    (730, 0.97, 0.8, 7, False),
    (730, 0.99, 0.9, 7, False),
    (730, 0.997, 0.9, 7, False),
]
SCORERS = [
    Scorer(lambda observed, predicted: np.sqrt(np.mean((observed - predicted) ** 2))),
    Scorer(lambda observed, predicted: 1 - np.mean((observed - predicted) ** 2) / observed.var()),
]


def series(rng: np.random.Generator, size: int, rho: float, heavy: bool = False) -> np.ndarray:
    shocks = rng.standard_t(5, size + 500) / np.sqrt(5 / 3) if heavy else rng.normal(size=size + 500)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks)[500:]


def trial(rng: np.random.Generator, size: int, flow_rho: float, error_rho: float, lead: int, heavy: bool) -> list[bool]:
    record = series(rng, 5 * size, flow_rho)
    observed = record[-size:]
    errors, rival = (0.5 * series(rng, size, error_rho, heavy) for _ in range(2))
    rmse, nse = score_intervals(np.array([observed, observed - errors, observed]), record, lead, SCORERS)
    return [
        rmse[0] <= 0.5 <= rmse[1],
        nse[0] <= 0.75 <= nse[1],
        uncertainty.diebold_mariano(errors, rival, lead) < 0.05,
    ]


if __name__ == "__main__":
    print("| Samples | Flow ρ | Error ρ | Lead | Tails | RMSE covered | NSE covered | False rejections |")
    print("|--:|--:|--:|--:|---|--:|--:|--:|")
    for *case, heavy in CASES:
        generator = np.random.default_rng(0)
        shares = np.mean([trial(generator, *case, heavy) for _ in range(REPLICATIONS)], axis=0)
        cells = [*map(str, case), "heavy" if heavy else "normal", *(f"{share:.1%}" for share in shares)]
        print(f"| {' | '.join(cells)} |")
