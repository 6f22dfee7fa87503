"""The one task that is not random: a binary counter, whose only plan is as long as is wanted.

Just one action applies in each state, so even a QBF solver is quick at a long bound.
"""

from qbfc.testing.model import OBJECT, And, Schema, Universe, conjunction
from qbfc.testing.random_tasks.generator import RandomTask


def counter_task(steps: int) -> RandomTask:
    """Count from zero to `steps`. The counter cannot wrap around, so no other length has a plan."""
    bits = [f"b{place}" for place in range(steps.bit_length())]
    schemas = []
    for place, bit in enumerate(bits):
        before = [f"not on {bit}", *(f"on {lower}" for lower in bits[:place])]
        after = [f"on {bit}", *(f"not on {lower}" for lower in bits[:place])]
        schemas.append(Schema(f"carry-to-{bit}", {}, _all(before), _all(after)))
    goal = [f"{'' if steps >> place & 1 else 'not '}on {bit}" for place, bit in enumerate(bits)]
    universe = Universe({}, dict.fromkeys(bits, "object"), constants=tuple(bits))
    return RandomTask(universe, {"on": (OBJECT,)}, tuple(schemas), (), (), _all(goal))


def _all(literals: list[str]) -> And:
    return conjunction(",".join(literals))
