import json

AWKWARD_NAME = """<img src=x onerror=alert(1)> "50%" 'β'? #1 & more"""


def sweep_file(name="small", seeds=3, seconds=60):
    return f"""name = {json.dumps(name)}
algorithms = ["dmst", "pch"]
limits = {{ seconds = {seconds} }}
[[graphs]]
family = "uniform"
sizes = [6, 8]
seeds = {seeds}
"""
