"""Formulas that are decided without a solver."""

import numpy as np

from qbfc.backends.constants import constant_value
from qbfc.ir.circuit import TRUE, Circuit, Instance, signed


def add_instance(circuit, inputs, are_both_true):
    """Demand the conjunction of two literals, or its negation, through an instance."""
    body = Circuit()
    first, second, is_off = body.variable(), body.variable(), body.variable()
    body.require(is_off, signed(body.and_((first, second)), are_both_true))
    renaming = np.array([0, TRUE, *inputs, -TRUE, circuit.variable()], dtype=np.int32)
    circuit.instances.append(Instance(body, renaming, exports=()))


def test_the_gates_of_two_instances_are_told_apart():
    circuit = Circuit()
    a, b, c = circuit.variable(), circuit.variable(), circuit.variable()
    add_instance(circuit, (a, b), are_both_true=True)
    add_instance(circuit, (a, c), are_both_true=False)
    assert constant_value(circuit) is None
    add_instance(circuit, (a, b), are_both_true=False)
    assert constant_value(circuit) is False
