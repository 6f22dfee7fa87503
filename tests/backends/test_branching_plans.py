"""Plans whose steps lie under ∀ variables: from any solver's answers, and from one answer alone."""

from dataclasses import dataclass, field, replace

import pytest
from sample_tasks import example
from toy_encodings import need

import qbfc
from qbfc.backends.solvers.catalogue import BLOQQER, CAQE, DEPQBF, QFUN, QUTE_QCIR, RAREQS
from qbfc.backends.solvers.external import filled, known_options, run_program
from qbfc.backends.solvers.recovery import find_plan
from qbfc.backends.solvers.solver import Answer, Solver

TWO_BLOCKS = qbfc.load(*example("two-blocks"))
SILENT = replace(DEPQBF, name="silent", command=("depqbf", "{file}"), newer_options=())


def recovered(solver, bound, preprocessor=None, exact=False):
    encoded = qbfc.compile(TWO_BLOCKS, bound, encoding="tree", exact=exact).ir
    assert encoded.plan_map.branches
    return find_plan(encoded, solver, preprocessor, lambda p: qbfc.validate(TWO_BLOCKS, p).valid)


@dataclass(frozen=True)
class Watched(Solver):
    """DepQBF, with its calls counted. It says "no" from the call `lies_from` on."""

    lies_from: int = 1000
    calls: list = field(default_factory=list)
    any_prefix = True

    def is_installed(self):
        return True

    def decide(self, circuit, wanted=(), preprocessor=None):
        self.calls.append(circuit)
        if len(self.calls) >= self.lies_from:
            return Answer(False, {})
        return DEPQBF.decide(circuit, wanted)


@pytest.mark.parametrize("solver", [DEPQBF, SILENT, CAQE, QUTE_QCIR, RAREQS], ids=lambda s: s.name)
def test_any_solver_gives_the_plan(solver):
    need(solver)
    assert len(recovered(solver, 4, exact=True)) == 4
    assert recovered(solver, 3, exact=True) is None


@pytest.mark.parametrize("tools", [(QFUN, None), (CAQE, BLOQQER)], ids=["qfun", "bloqqer"])
def test_so_do_those_whose_values_are_missing_or_unreliable(tools):
    need(*tools)
    solver, preprocessor = tools
    assert len(recovered(solver, 2, preprocessor)) == 2


def test_a_short_plan_under_a_long_bound_takes_few_calls(depqbf):
    solver = Watched("watched", "qdimacs", "")
    assert len(recovered(solver, 32)) <= 8
    assert len(solver.calls) < 16


def test_a_later_no_is_an_error_and_not_a_refutation(depqbf):
    with pytest.raises(qbfc.SolverError, match="contradicts itself"):
        recovered(Watched("watched", "qdimacs", "", lies_from=2), 4)


@pytest.fixture
def decode(cli, depqbf, tmp_path):
    def run(bound, *, with_values=True, edit=lambda output: output):
        formula = tmp_path / "ferry.qdimacs"
        cli(*example("ferry"), "-k", bound, "--encoding", "tree", "-o", formula)
        solver = depqbf if with_values else SILENT
        command = filled(solver.command, file=formula)
        options = known_options(command[0], solver.newer_options)
        output = run_program("depqbf", [*command, *options]).stdout
        (tmp_path / "out").write_text(edit(output))
        return cli("decode", formula, tmp_path / "out")

    return run


def test_decode_gives_the_state_halfway_and_says_that_it_is_no_plan(decode, tmp_path):
    ran = decode(8)
    assert ran.code == 0 and "a plan has up to 8 steps" in ran.err and "holds no plan" in ran.err
    assert ran.out.startswith("; not a plan, but the state after 4 steps")
    assert all(line.startswith(";") for line in ran.out.splitlines())
    decoded = qbfc.decode(tmp_path / "ferry.qdimacs", tmp_path / "out")
    assert decoded.has_plan and decoded.plan is None
    # Ferry has just one plan of eight steps.
    true = {atom for atom, holds in decoded.state.atoms.items() if holds}
    assert true == {"(moored lighthouse)", "(parked taxi lighthouse)", "(aboard van)"}


def test_decode_of_a_bare_verdict(decode):
    ran = decode(8, with_values=False)
    assert (ran.code, ran.out) == (0, "") and "gave no atom a value" in ran.err
    assert decode(7) == (3, "", "the solver says: no plan has up to 7 steps\n")


def test_decode_refuses_a_yes_for_another_formula(decode):
    ran = decode(8, edit=lambda _: "s cnf 1 5 5\n")
    assert ran.code == 1 and "another formula" in ran.err
