"""One pass of a baseflow filter, compiled: the cap at the flow makes it no linear filter, so SciPy has none for it."""

from hbench.contracts import Floats
from hbench_plugins._compile import compiled


@compiled("void(f8[:, :], f8, f8, f8, f8)")
def filter_rows(flows: Floats, of_first: float, of_baseflow: float, of_flow: float, of_last_flow: float) -> None:
    """Replace each row by its baseflow."""
    for row in flows:
        last_flow = row[0]
        row[0] = baseflow = min(of_first * last_flow, last_flow)
        for step in range(1, len(row)):
            flow = row[step]
            row[step] = baseflow = min(of_baseflow * baseflow + (of_flow * flow + of_last_flow * last_flow), flow)
            last_flow = flow
