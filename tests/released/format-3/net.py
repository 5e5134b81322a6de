import tspbench


@tspbench.solver(needs="points")
def solve(problems):
    return problems.points[:, :, 0].argsort(axis=1)
