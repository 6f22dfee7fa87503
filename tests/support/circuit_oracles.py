"""Random circuits, and the truth of circuits and formula files by brute force."""

import re
from itertools import product

from qbfc.ir.circuit import FALSE, TRUE, Block, Circuit
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import PlanMap


def signed(rng, nodes):
    return rng.choice(nodes) * rng.choice((1, -1))


def grow(rng, circuit, nodes, gates, clauses):
    """Add gates over `nodes`, which gains them, and clauses: a few constant or tautological."""
    for _ in range(gates):
        pool = nodes[-4:] if rng.random() < 0.5 else nodes
        nodes.append(abs(circuit.and_(signed(rng, pool) for _ in range(rng.randint(2, 3)))))
    for _ in range(clauses):
        width = rng.choices((0, 1, 2, 3), (1, 20, 40, 40))[0]
        circuit.require(*(signed(rng, nodes) for _ in range(width)))


def random_circuit(rng, quantified=True):
    circuit = Circuit()
    blocks = list(Block) if quantified else [Block.OUTER]
    nodes = [TRUE] + [circuit.variable(rng.choice(blocks)) for _ in range(rng.randint(0, 6))]
    grow(rng, circuit, nodes, rng.randint(0, 10), rng.randint(0, 4))
    return circuit


def deep_circuit(rng, blocks=range(5)):
    """A random circuit with a variable in each of the blocks, made in any order."""
    circuit = Circuit()
    blocks = [*blocks, *rng.choices(blocks, k=2)]
    rng.shuffle(blocks)
    nodes = [circuit.variable(block) for block in blocks]
    # The truth of an equivalence turns on the order of its variables' blocks.
    for _ in range(3):
        nodes.append(abs(circuit.iff(signed(rng, nodes), signed(rng, nodes))))
    circuit.require(signed(rng, nodes[-3:]), signed(rng, nodes[-3:]))
    grow(rng, circuit, nodes, gates=3, clauses=1)
    return circuit


def encoded(circuit):
    return Encoded(circuit, PlanMap((), (), ()), "qbf", 0, False, ("", ""))


def assignments(variables):
    for signs in product((1, -1), repeat=len(variables)):
        yield [sign * variable for sign, variable in zip(signs, variables, strict=True)]


def true_literals(circuit, assignment):
    true = {TRUE, *assignment}
    for gate, inputs in circuit.gates.items():
        true.add(gate if true.issuperset(inputs) else -gate)
    assert FALSE not in true
    return true


def is_true(circuit, assumed=()):
    clauses = circuit.clauses + [(literal,) for literal in assumed]

    def matrix(assignment):
        true = true_literals(circuit, assignment)
        return all(true.intersection(clause) for clause in clauses)

    prefix = [
        (all if block % 2 else any, [v for v, b in circuit.variables.items() if b == block])
        for block in sorted(set(circuit.variables.values()))
    ]
    return _quantify(prefix, matrix, [])


def _quantify(prefix, matrix, fixed):
    if not prefix:
        return matrix(fixed)
    (combine, variables), *rest = prefix
    return combine(_quantify(rest, matrix, fixed + more) for more in assignments(variables))


def qcir_is_true(text):
    """Also asserts that the text is in the subset that every solver reads."""
    header, *lines = text.removesuffix("\n").split("\n")
    assert text.endswith("\n")
    prefix, gates, output, known = [], [], None, set()
    for line in lines:
        if line.startswith("#"):
            continue
        gate, word, listed = re.fullmatch(r"(?:(\d+) = )?(\w+)\((.+)\)", line).groups()
        numbers = [int(number) for number in listed.split(", ")]
        assert len(set(map(abs, numbers))) == len(numbers)
        if gate:
            assert known.issuperset(map(abs, numbers)) and int(gate) not in known
            gates.append((int(gate), {"and": all, "or": any}[word], numbers))
            known.add(int(gate))
        elif word == "output":
            (output,) = numbers
        else:
            prefix.append(({"exists": any, "forall": all}[word], numbers))
            known.update(numbers)
    assert header == f"#QCIR-G14 {len(known)}" and output == gates[-1][0] == len(known)

    def matrix(assignment):
        true = set(assignment)
        for gate, combine, inputs in gates:
            true.add(gate if combine(literal in true for literal in inputs) else -gate)
        return output in true

    return _quantify(prefix, matrix, [])


def parse_cnf(text):
    """The prefix and clauses of (Q)DIMACS, asserting that every solver would read it."""
    header, *lines = re.sub(r"\A(c .*\n)*", "", text).splitlines()
    assert text.endswith(" 0\n") and all(line.endswith(" 0") for line in lines)
    prefix = [(x[0], list(map(int, x.split()[1:-1]))) for x in lines if x[0] in "ae"]
    clauses = [list(map(int, line.split()[:-1])) for line in lines[len(prefix) :]]
    count = int(header.split()[2])
    assert header == f"p cnf {count} {len(clauses)}" and clauses and all(clauses)
    assert all(0 < abs(literal) <= count for clause in clauses for literal in clause)
    if prefix:
        assert re.fullmatch("e(ae)*", "".join(quantifier for quantifier, _ in prefix))
        assert all(block for _, block in prefix)
        assert sorted(v for _, block in prefix for v in block) == list(range(1, count + 1))
        assert all(len(set(map(abs, clause))) == len(clause) for clause in clauses)
    return prefix or [("e", list(range(1, count + 1)))], clauses


def cnf_is_true(text):
    prefix, clauses = parse_cnf(text)
    order = [(all if q == "a" else any, variable) for q, block in prefix for variable in block]

    def search(order, clauses):
        if not clauses or [] in clauses:
            return not clauses
        (combine, variable), *rest = order
        return combine(
            search(rest, [[x for x in c if x != -true] for c in clauses if true not in c])
            for true in (variable, -variable)
        )

    return search(order, clauses)
