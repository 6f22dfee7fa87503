from random import Random

from circuit_oracles import grow, random_circuit, signed

from qbfc.ir.circuit import TRUE, Circuit


def copy_gate_by_gate(target, source, renaming):
    copies = {**renaming, TRUE: TRUE}

    def renamed(literal):
        return copies[literal] if literal > 0 else -copies[-literal]

    for gate, inputs in source.gates.items():
        copies[gate] = target.and_(map(renamed, inputs))
    for clause in source.clauses:
        target.require(*map(renamed, clause))


def test_a_copy_folds_and_shares_gates_as_building_them_does():
    for seed in range(500):
        rng = Random(seed)
        source = random_circuit(rng, quantified=False)
        target = Circuit()
        nodes = [TRUE, *(target.variable() for _ in range(rng.randint(1, 8)))]
        grow(rng, target, nodes, rng.randint(0, 6), 0)
        expected = Circuit(target.size, target.variables, target.gates)
        # The second copy finds some of its gates there already.
        for _ in range(2):
            renaming = {variable: signed(rng, nodes) for variable in source.variables}
            target.copy_from(source, renaming)
            copy_gate_by_gate(expected, source, renaming)
        assert (target.gates, target.clauses) == (expected.gates, expected.clauses), seed
