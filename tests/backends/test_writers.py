from random import Random

import pytest
from circuit_oracles import cnf_is_true, encoded, is_true, parse_cnf, qcir_is_true, random_circuit

from qbfc.backends.dimacs import DIMACS
from qbfc.backends.dot import DOT, MAX_EDGES
from qbfc.backends.formats import Sizes, measure
from qbfc.backends.qcir import QCIR
from qbfc.backends.qdimacs import QDIMACS, Qdimacs
from qbfc.ir.circuit import Block, Circuit
from qbfc.ir.diagnostics import LimitError, UsageError
from qbfc.ir.template import Template

READERS = [(QCIR, qcir_is_true), (QDIMACS, cnf_is_true), (DIMACS, cnf_is_true)]
every_format = pytest.mark.parametrize(
    ("backend", "truth"), READERS, ids=["qcir", "qdimacs", "cnf"]
)


def text(backend, circuit):
    return "".join(backend.render(encoded(circuit)))


def small_qbf():
    circuit = Circuit()
    a, b = circuit.variable(name="a"), circuit.variable(name="b")
    y, q = circuit.variable(Block.UNIVERSAL, "y"), circuit.variable(Block.INNER, "q")
    outer, inner = circuit.and_((a, b)), circuit.and_((a, y))
    circuit.and_((q, -b))
    circuit.require(outer, inner, q)
    circuit.require(-outer, -inner)
    return circuit, outer, inner


@every_format
def test_the_text_is_well_formed_and_as_true_as_the_circuit(backend, truth):
    for seed in range(600):
        circuit = random_circuit(Random(seed), backend.quantifiers and seed % 4)
        assert truth(text(backend, circuit)) == is_true(circuit), seed


@every_format
def test_constant_formulas(backend, truth):
    circuit = Circuit()
    assert truth(text(backend, circuit))
    circuit.require()
    assert not truth(text(backend, circuit))


def test_qcir_keeps_every_variable_but_only_reachable_gates():
    circuit, _, _ = small_qbf()
    circuit.variable(Block.UNIVERSAL)
    assert [line for line in text(QCIR, circuit).splitlines() if line[:2] != "# "] == [
        "#QCIR-G14 10",
        "exists(1, 2)",
        "forall(3, 4)",
        "exists(5)",
        "output(10)",
        "6 = and(1, 2)",
        "7 = and(1, 3)",
        "8 = or(6, 7, 5)",
        "9 = or(-6, -7)",
        "10 = and(8, 9)",
    ]


def test_a_gates_variable_is_in_the_outermost_possible_block():
    circuit, outer, inner = small_qbf()
    listing = Qdimacs(circuit)
    prefix, _ = parse_cnf("".join(listing.text()))
    assert listing.literal(outer) in prefix[0][1]
    assert listing.literal(inner) in prefix[2][1]


def test_dimacs_refuses_a_universal_block():
    with pytest.raises(UsageError, match="∀"):
        text(DIMACS, small_qbf()[0])


def test_numbers_of_every_length_over_several_chunks():
    circuit = Circuit()
    variables = [circuit.variable() for _ in range(100_001)]
    for variable in variables[1:]:
        circuit.require(variable - 1, -variable)
    _, clauses = parse_cnf(text(DIMACS, circuit))
    assert clauses == [[1], *map(list, circuit.clauses)]


def test_sizes_are_those_of_the_file():
    circuit, _, _ = small_qbf()
    _, clauses = parse_cnf(text(QDIMACS, circuit))
    assert measure(circuit) == Sizes(variables=7, universals=1, clauses=len(clauses), gates=2)


def test_sizes_count_every_stamp():
    template, circuit = Template(), Circuit()
    template.outputs["x"] = template.circuit.and_(
        (template.input("x"), template.circuit.variable())
    )
    ports = {"x": circuit.variable()}
    for _ in range(3):
        ports = template.instantiate(circuit, ports.__getitem__)
    assert measure(circuit) == Sizes(variables=8, universals=0, clauses=10, gates=3)
    assert "p cnf 8 10\n" in text(DIMACS, circuit)


def test_a_drawing_shows_names_as_text():
    circuit, outer, _ = small_qbf()
    circuit.names[2] = 'say "\\N"\n&lt;'
    drawing = text(DOT, circuit)
    assert r'n2 [label="∃ say \"\\N\" &amp;lt;"' in drawing
    assert 'label="∀ y"' in drawing
    assert f"n{outer} -> c1 [arrowhead=odot" in drawing
    assert drawing.count("->") == 4 + 5 + 2


def test_a_large_circuit_is_not_drawn():
    circuit = Circuit()
    circuit.require(*(circuit.variable() for _ in range(MAX_EDGES + 1)))
    with pytest.raises(LimitError, match="too many to draw"):
        text(DOT, circuit)
