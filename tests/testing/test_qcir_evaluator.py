from random import Random

import pytest
from qcir_evaluator import evaluate_qcir
from qcir_reader import QcirError

PREFIXES = ("e", "a", "ea", "ae", "eae", "eae", "eeaaee")
IFF = "output(5)\n3 = or(1, -2)\n4 = or(-1, 2)\n5 = and(3, 4)\n"
VALID = "#QCIR-G14 5\n# a comment\nforall(1)\nexists(2)\n" + IFF


def random_formula(rng):
    prefix, gates, count = [], {}, 0
    for letter in rng.choice(PREFIXES):
        size = rng.randint(1, 2)
        prefix.append(("exists" if letter == "e" else "forall", range(count + 1, count + size + 1)))
        count += size
    for name in range(count + 1, count + rng.randint(2, 12)):
        width = rng.choices(range(4), (1, 3, 20, 10))[0]
        inputs = [rng.choice((1, -1)) * rng.randrange(1, name) for _ in range(width)]
        gates[name] = (rng.choice(("and", "or")), inputs)
    return prefix, gates


def text_of(prefix, gates):
    def listed(numbers):
        return ", ".join(map(str, numbers))

    lines = [f"#QCIR-G14 {max(gates)}"]
    lines += [f"{quantifier}({listed(names)})" for quantifier, names in prefix]
    lines += [f"output({max(gates)})"]
    lines += [f"{name} = {kind}({listed(inputs)})" for name, (kind, inputs) in gates.items()]
    return "\n".join(lines) + "\n"


def by_recursion(quantifiers, gates, true=frozenset()):
    """`quantifiers` has one entry for each variable."""
    if quantifiers:
        (quantifier, name), *rest = quantifiers
        join = any if quantifier == "exists" else all
        return join(by_recursion(rest, gates, true | {literal}) for literal in (name, -name))
    for name, (kind, inputs) in gates.items():
        join = all if kind == "and" else any
        true |= {name if join(literal in true for literal in inputs) else -name}
    return max(gates) in true


def test_it_agrees_with_naive_recursion():
    answers = []
    for seed in range(1500):
        prefix, gates = random_formula(Random(seed))
        expected = by_recursion([(q, name) for q, names in prefix for name in names], gates)
        assert evaluate_qcir(text_of(prefix, gates)) == expected, seed
        answers.append(expected)
    assert 0.3 < sum(answers) / len(answers) < 0.7


def test_only_an_inner_variable_can_follow_a_universal_one():
    assert evaluate_qcir(VALID)
    assert not evaluate_qcir("#QCIR-G14 5\nexists(2)\nforall(1)\n" + IFF)


def test_a_deep_circuit_needs_no_recursion():
    gates = {name: ("and", [1 - name, name % 2 + 1]) for name in range(3, 5000)}
    prefix = [("forall", [1]), ("exists", [2])]
    expected = by_recursion([("forall", 1), ("exists", 2)], gates)
    assert evaluate_qcir(text_of(prefix, gates)) == expected


def test_a_second_universal_block_is_refused():
    with pytest.raises(NotImplementedError):
        evaluate_qcir("#QCIR-G14 4\nforall(1)\nexists(2)\nforall(3)\noutput(4)\n4 = or(1, 2, 3)\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (VALID, "", "line 1: expected the header"),
        ("G14 5", "G14", "line 1: expected the header"),
        ("#QCIR", "# first\n#QCIR", "line 1: expected the header"),
        ("G14 5", "G14 4", "line 8: 5 is beyond"),
        ("# a", " # a", "line 2: expected a block"),
        ("forall(1)", "free(1)", "line 3: expected a block"),
        ("forall(1)", "forall(x)", "line 3: expected a block"),
        ("forall(1)", "forall(0)", "line 3: expected a block"),
        ("forall(1)", "forall()", "line 3: expected a block"),
        ("forall(1)\n", "forall(1)\r\n", "line 3: expected a block"),
        ("forall(1)\n", "", "line 5: 1 is used before"),
        ("exists(2)", "exists(2, 1)", "line 4: 1 is defined twice"),
        ("output(5)\n", "", "line 5: expected a block"),
        ("output(5)", "output(-5)", "line 5: expected a block"),
        ("output(5)", "output(2)", "no gate is the output"),
        ("output(5)\n", "output(5)\n\n", "line 6: expected an 'and' or 'or' gate"),
        ("exists(2)\noutput(5)", "output(5)\nexists(2)", "line 5: expected an 'and'"),
        ("3 = or", "3 = xor", "line 6: expected an 'and'"),
        ("or(1, -2)", "or(1, -4)", "line 6: 4 is used before"),
        ("or(1, -2)", "or(1, 3)", "line 6: 3 is used before"),
        ("4 = or", "3 = or", "line 7: 3 is defined twice"),
        ("(3, 4)\n", "(3, 4) # the output\n", "line 8: expected an 'and'"),
        ("(3, 4)\n", "(3, 4)", "line 8: no final newline"),
    ],
)
def test_text_that_some_solver_would_not_read_is_refused(old, new, message):
    with pytest.raises(QcirError, match=message):
        evaluate_qcir(VALID.replace(old, new))
