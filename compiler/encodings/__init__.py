"""From the constraint IR to the circuit IR.

Each built-in encoding is a module of its name. It only fills in an `Encoding`, which chooses among
parts that all encodings share:

    codings/     how literals stand for an action or an object
    step/        the circuit of one step, or of the goal
    state/       how what a step reads is tied to what earlier steps wrote
    invariants/  redundant clauses that hold in every reachable state
    orderings/   constraints on the order of actions

`templates.py` builds those parts once, for any horizon. `unrolling.py` then copies them for each
step. Read these two first.

`system.py` gives the same step and goal as a transition system, for a formula that is no unrolling.
`tree.py` is built on that, and `exact.py` adds the conditions that may be negated. `world.py` has
the unknown initial state of a conformant task.
"""
