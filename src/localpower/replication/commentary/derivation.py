"""A sentence of the released notebook on the derivation, which imports it."""

from collections.abc import Sequence

from localpower.replication.report import number
from localpower.replication.typeset import listed
from localpower.theory.problems import Problem


def scope(problems: Sequence[Problem]) -> str:
    symbolic = [problem for problem in problems if problem.third.flat[0].free_symbols]
    sizes = listed([f"$(p, q) = ({problem.p}, {problem.q})$" for problem in symbolic])
    largest = max(problem.p for problem in problems)
    return (
        f"All sixteen coefficients were confirmed in {len(problems)} problems, with no rounding "
        f"anywhere. In {number('symbolic', len(symbolic))} of them, {sizes}, each cumulant is a "
        "symbol, so the agreement is an identity that covers every such model. In the other "
        f"{number('random', len(problems) - len(symbolic))}, one for each "
        rf"$q < p \le {largest}$, the cumulants are random rationals and $\epsilon$ is symbolic."
    )
