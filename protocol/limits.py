"""The limits that a sweep can put on its jobs, and the head node on its workers."""

from tspbench.base.parameters import Parameter

MONTH = 30 * 24 * 3600

# What tspbench fills in wherever it stands between braces in a program's command, besides its parameters.
PLACEHOLDERS = ("instance", "coordinates", "tour", "seed", "size", "seconds", "budget")

SECONDS = Parameter(3600.0, 0.001, MONTH, "wall time of one run")
MEMORY_MB = Parameter(4096, 1, 2**24, "memory of one run, beyond the idle solver process and the graph")
REFERENCE_SECONDS = Parameter(60.0, 0.001, MONTH, "time for the reference of one graph")
CONSTANTS_SECONDS = Parameter(60.0, 0.001, MONTH, "time for β and γ of one graph, and for each feature")
CORES = Parameter(1, 1, 4096, "cores that each run of a solver has to itself")
GPUS = Parameter(0, 0, 64, "GPUs that each run of a solver has to itself")
BATCH = Parameter(1, 1, 100_000, "graphs in one call of a function")
# A slot renews its lease ten times in this span. Work is issued again after one and a half leases at most.
LEASE = Parameter(10.0, 1, 3600, "how long a silent worker keeps its work")
