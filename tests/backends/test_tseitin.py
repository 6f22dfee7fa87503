from random import Random

from circuit_oracles import assignments, grow, is_true, random_circuit, signed, true_literals
from pysat.solvers import Minisat22

from qbfc.backends.solvers.embedded import Session
from qbfc.backends.tseitin import Tseitin
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.template import Template


def clauses_of(tables):
    return [clause for table in tables for clause in table.tolist()]


def test_a_growing_circuit_keeps_its_truth_table():
    for seed in range(300):
        rng, circuit, solver = Random(seed), Circuit(), Minisat22()
        tseitin = Tseitin(circuit)
        nodes = [TRUE, circuit.variable(), circuit.variable()]
        for _ in range(3):
            nodes.append(circuit.variable())
            grow(rng, circuit, nodes, rng.randint(0, 6), rng.randint(0, 2))
            exports = [signed(rng, nodes) for _ in range(rng.randint(0, 2))]
            solver.append_formula(clauses_of(tseitin.drain(exports)))
            for assignment in assignments(circuit.variables):
                true = true_literals(circuit, assignment)
                expected = all(true.intersection(clause) for clause in circuit.clauses)
                assumed = [x for x in map(tseitin.literal, assignment) if x]
                assert solver.solve(assumed) == expected, seed
                for export in exports:
                    wrong = -export if export in true else export
                    assert not solver.solve([*assumed, tseitin.literal(wrong)]), seed


def random_template(rng):
    template = Template()
    nodes = [TRUE, *map(template.input, range(3)), template.circuit.variable()]
    grow(rng, template.circuit, nodes, rng.randint(0, 8), rng.randint(0, 2))
    template.outputs = {port: signed(rng, nodes) for port in range(3)}
    return template


def test_stamping_means_the_same_as_inlining():
    verdicts = set()
    for seed in range(300):
        rng = Random(seed)
        template = random_template(rng)
        stamped, inlined = Circuit(), Circuit()
        session = Session(stamped)
        # The same literal in both circuits.
        pairs = [(TRUE, TRUE)] + [(stamped.variable(), inlined.variable()) for _ in range(2)]

        def pick(count, rng=rng, pairs=pairs):
            chosen = [(rng.choice(pairs), rng.choice((1, -1))) for _ in range(count)]
            return [[sign * pair[side] for pair, sign in chosen] for side in (0, 1)]

        for _ in range(3):
            left, right = pick(2)
            pairs.append((stamped.and_(left), inlined.and_(right)))
            left, right = pick(3)
            left = template.instantiate(stamped, left.__getitem__)
            right = template.inline(inlined, right.__getitem__, "")
            pairs += zip(left.values(), right.values(), strict=True)
            for _ in range(4):
                left, right = pick(2)
                verdict = session.solve(left)
                assert verdict == is_true(inlined, right), seed
                verdicts.add(verdict)
    assert verdicts == {True, False}


def test_a_sessions_model_satisfies_the_circuit():
    for seed in range(200):
        circuit = random_circuit(Random(seed), quantified=False)
        session = Session(circuit)
        assert session.solve() == is_true(circuit), seed
        if is_true(circuit):
            holds = session.model()
            assert holds(TRUE) and not holds(FALSE)
            assert all(holds(-v) != holds(v) for v in circuit.variables)
            assert is_true(circuit, [v if holds(v) else -v for v in circuit.variables]), seed


def test_a_gate_with_one_user_gets_no_variable():
    circuit = Circuit()
    a, b, c, d = (circuit.variable() for _ in range(4))
    circuit.require(a, circuit.or_((b, c)))
    circuit.require(-d, circuit.and_((a, b)))
    clauses = clauses_of(Tseitin(circuit).drain())
    assert sorted(map(sorted, clauses)) == [[-d, a], [-d, b], [TRUE], [a, b, c]]


def test_an_and_with_one_user_dissolves_into_an_and():
    circuit = Circuit()
    a, b, c = (circuit.variable() for _ in range(3))
    tseitin = Tseitin(circuit)
    clauses = clauses_of(tseitin.drain([circuit.and_((a, circuit.and_((b, c))))]))
    assert sorted(map(sorted, clauses)) == [[-5, a], [-5, b], [-5, c], [-c, -b, -a, 5], [TRUE]]


def test_an_xor_is_one_variable_and_two_clauses():
    circuit = Circuit()
    a, b, c = (circuit.variable() for _ in range(3))
    circuit.require(c, -circuit.iff(a, b))
    clauses = clauses_of(Tseitin(circuit).drain())
    assert sorted(map(sorted, clauses)) == [[-5, c], [-b, -a, 5], [TRUE], [a, b, 5]]


def test_an_if_then_else_keeps_its_truth_table():
    for seed in range(300):
        rng, circuit = Random(seed), Circuit()
        nodes = [circuit.variable() for _ in range(4)]
        for _ in range(3):
            test, then, otherwise = (signed(rng, nodes) for _ in range(3))
            cases = circuit.and_((test, then)), circuit.and_((-test, otherwise))
            nodes.append(circuit.or_(cases))
        circuit.require(nodes[-1] * rng.choice((1, -1)), signed(rng, nodes))
        tseitin = Tseitin(circuit)
        solver = Minisat22(bootstrap_with=clauses_of(tseitin.drain()))
        for assignment in assignments(circuit.variables):
            true = true_literals(circuit, assignment)
            assumed = [x for x in map(tseitin.literal, assignment) if x]
            assert solver.solve(assumed) == all(map(true.intersection, circuit.clauses)), seed


def test_a_deep_circuit_needs_no_recursion():
    circuit = Circuit()
    chain = circuit.variable()
    for _ in range(3000):
        chain = -circuit.and_((chain, circuit.variable()))
    circuit.require(chain)
    assert Session(circuit).solve()
