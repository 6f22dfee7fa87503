"""A request that no machine could serve is refused before the work starts."""

import pytest
from sample_tasks import example


def wide_task(folder, effect):
    objects = " ".join(f"o{number}" for number in range(300))
    (folder / "task.pddl").write_text(f"""
      (define (domain d) (:requirements :adl :non-deterministic) (:predicates (p ?a ?b ?c ?d) (g))
        (:action a :effect (and (g) (forall (?a ?b ?c ?d) {effect}))))
      (define (problem p) (:domain d) (:objects {objects}) (:init (p o1 o2 o3 o4))
        (:goal (and (g) (not (p o1 o2 o3 o4)))))""")
    (folder / "plan").write_text("(a)")
    return folder / "task.pddl", folder / "plan"


@pytest.mark.parametrize("effect", ["(oneof (p ?a ?b ?c ?d) (g))", "(p ?a ?b ?c ?d)"])
def test_a_step_with_billions_of_effects_is_not_simulated(cli, tmp_path, effect):
    ran = cli("validate", *wide_task(tmp_path, effect))
    assert ran.code == 4 and "8,100,000,000 instances" in ran.err


def test_a_step_with_billions_of_outcomes_is_not_searched(cli, tmp_path):
    task, _ = wide_task(tmp_path, "(oneof (p ?a ?b ?c ?d) (g))")
    ran = cli("solve", task)
    assert ran.code == 4 and "8,100,000,000 instances" in ran.err


def test_a_wide_delete_visits_only_the_true_atoms(cli, tmp_path):
    assert cli("validate", *wide_task(tmp_path, "(not (p ?a ?b ?c ?d))")).code == 0


@pytest.mark.parametrize("encoding", ["qbf", "ground", "terms", "direct"])
def test_a_hundred_million_steps_are_left_to_the_tree(cli, encoding):
    ran = cli(*example("two-blocks"), "-k", 100_000_000, "--encoding", encoding)
    assert (ran.code, ran.out) == (4, "") and "Use --encoding tree" in ran.err


@pytest.mark.parametrize("bound", ["1e99999999", "1E-99999999", "1e+0_099_999_999"])
def test_a_cost_bound_with_a_huge_exponent_is_refused(cli, bound):
    ran = cli(*example("two-blocks"), "-k", 2, "--max-cost", bound)
    assert ran.code == 2 and "exponent" in ran.err
