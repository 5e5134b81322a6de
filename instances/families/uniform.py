"""Independent uniform weights: as far from metric as random graphs get."""

from tspbench.instances.edges import weigh_edges
from tspbench.instances.families.draws import Draws
from tspbench.instances.families.family import Built, Family


def build(size: int, draws: Draws) -> Built:
    return weigh_edges(size, lambda rows, _: draws.uniform(len(rows))), None


UNIFORM = Family("uniform", "independent weights, uniform on (0, 1]; far from metric", build)
