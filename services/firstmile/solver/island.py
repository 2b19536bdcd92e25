"""A population with all that one thread needs to evolve it."""

from firstmile.solver.genetic.cover import new_cover
from firstmile.solver.genetic.evolution import evolve, migrate
from firstmile.solver.genetic.model import Genes, Problem, new_draft
from firstmile.solver.genetic.pool import new_pool
from firstmile.solver.genetic.population import new_population, settle
from firstmile.solver.genetic.recreate import complete


class Island:
    def __init__(self, problem: Problem, founder: Genes, seed: int) -> None:
        self.problem = problem
        self.draft = new_draft(problem, founder.shape[1], seed)
        self.population = new_population(problem.tuning.population, founder)
        self.pool = new_pool(problem, founder.shape[1])
        self.cover = new_cover(problem, self.pool)
        settle(self.population, complete(problem, self.draft, self.population.child, False))

    def evolve(self, steps: int, deadline: float) -> int:
        return evolve(self.problem, self.draft, self.population, self.pool, self.cover, steps, deadline)

    def welcome(self, other: "Island") -> None:
        migrate(self.problem, self.population, self.pool, other.population, other.pool)

    def newest(self) -> Genes:
        """The member that took the last free place."""
        genes: Genes = self.population.genes[self.population.size[0] - 1]
        return genes
