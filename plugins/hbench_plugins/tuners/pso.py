"""Particle swarm optimisation, by pymoo."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from hbench_plugins._extras import require_extra
from hbench_plugins.tuners._cube import CubeTuner, Trials, latin_hypercube, swarm_size


@dataclass(frozen=True)
class ParticleSwarm(CubeTuner):
    """Particle swarm optimisation (PSO): particles that are drawn to their own best points and to the swarm's.

    The method of Kennedy and Eberhart (1995), with the inertia of Shi and Eberhart (1998), as pymoo carries it out. In
    each round, a particle at `x` moves by its new velocity `v = w v + c1 r1 (p - x) + c2 r2 (g - x)`. `p` is its own
    best point, `g` the swarm's, and `r1` and `r2` are drawn evenly from 0 to 1 for each parameter. The default weights
    are those of the constriction of Clerc and Kennedy (2002). They stay fixed: pymoo's adaptation of them and its
    mutation of the best particle are turned off.

    The swarm starts at rest, as a Latin hypercube. A move that would leave the bounds is drawn again. Whole numbers and
    choices are slices of a range, and a point that was tried before costs no trial. It needs the extra `pso`.

    - `population`: the number of particles. By default it is the square root of the budget, and at least 3, so 30
      trials are about 6 rounds of 5 particles. Every particle's move is a trial: 20 particles for 50 rounds need a
      budget of 1000. A swarm as large as the budget never moves.
    - `inertia`: `w`, the share of its velocity that a particle keeps.
    - `cognitive`: `c1`, the pull of its own best point.
    - `social`: `c2`, the pull of the swarm's best point.
    - `max_velocity`: the longest move, as a share of each range.
    """

    population: Annotated[int, Ge(3)] | None = None
    inertia: Annotated[float, Ge(0), Le(1)] = 0.7298
    cognitive: Annotated[float, Ge(0), Le(4)] = 1.49618
    social: Annotated[float, Gt(0), Le(4)] = 1.49618
    max_velocity: Annotated[float, Gt(0), Le(1)] = 0.2

    def __post_init__(self) -> None:
        require_extra("pso", library="pymoo", module="pymoo")

    def _search(self, trials: Trials, rng: np.random.Generator) -> None:
        from pymoo.algorithms.soo.nonconvex.pso import PSO
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        size, dimensions = swarm_size(self.population, trials.left), len(trials.dimensions)
        swarm = PSO(
            pop_size=size,
            sampling=latin_hypercube(size, dimensions, rng),
            w=self.inertia,
            c1=self.cognitive,
            c2=self.social,
            max_velocity_rate=self.max_velocity,
            initial_velocity="zero",
            adaptive=False,
            pertube_best=False,
        )
        cube = Problem(n_var=dimensions, xl=0.0, xu=1.0)
        swarm.setup(cube, seed=int(rng.integers(2**32)), termination=NoTermination())  # `trials` ends the search
        while True:
            particles = swarm.ask()
            particles.set("F", np.array([[trials(place)] for place in particles.get("X")]))
            swarm.tell(infills=particles)
