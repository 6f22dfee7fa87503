"""What the front end's tests share."""

import json
from itertools import product
from pathlib import Path

import pytest

from qbfc.frontends.pddl import load_task, parse_task
from qbfc.ir.diagnostics import InputError
from qbfc.ir.plan import PlanStep
from qbfc.simulation.simulator import Simulator

CASES = Path(__file__).parents[1] / "cases"

DOMAIN = """\
(define (domain trail)
  (:requirements :adl :derived-predicates :action-costs)
  (:types spot walker)
  (:predicates (at ?x - spot) (path ?x ?y - spot) (near ?x - spot))
  (:functions (total-cost) (toll ?x ?y - spot) - number)
  (:derived (near ?x - spot) (exists (?y - spot) (and (at ?y) (path ?y ?x))))
  (:action step
    :parameters (?from ?to - spot)
    :precondition (and (at ?from) (path ?from ?to))
    :effect (and (not (at ?from)) (at ?to) (increase (total-cost) (toll ?from ?to)))))
"""
PROBLEM = """\
(define (problem hike)
  (:domain trail)
  (:objects a b c - spot w - walker)
  (:init (at a) (path a b) (path b c)
         (= (toll a b) 2.5) (= (toll b c) 4))
  (:goal (at c))
  (:metric minimize (total-cost)))
"""


def edited(*edits):
    """The sample task, after replacing text that occurs just once in its two files."""
    domain, problem = DOMAIN, PROBLEM
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert (domain + problem).count(old) == 1, old
        domain, problem = domain.replace(old, new), problem.replace(old, new)
    return parse_task(domain, problem)


def errors_of(read, *arguments):
    with pytest.raises(InputError) as caught:
        read(*arguments)
    return caught.value.diagnostics


def expected(case):
    return json.loads((CASES / case / "expected.json").read_text(encoding="utf-8"))


def cases_with(*results):
    """The cases with one of these results that are small enough for a naive search."""
    names = sorted(path.parent.name for path in CASES.glob("*/expected.json"))
    names = [name for name in names if expected(name).get("needs") != "speed"]
    return [name for name in names if expected(name)["result"] in results]


def load_case(case):
    return load_task(CASES / case / "domain.pddl", CASES / case / "problem.pddl")


def all_steps(task):
    """Yields them one at a time, since some of the cases have a hundred million."""
    for action in task.actions:
        for row in product(*(sorted(parameter.domain) for parameter in action.parameters)):
            yield PlanStep(action.name, tuple(task.objects[number] for number in row))


def shortest_plan(task, bound):
    """Breadth-first search on the simulator. A state is the set of facts changed so far."""
    simulator = Simulator(task)
    instances = [(step, simulator.instance(step)) for step in all_steps(task)]
    plans = {frozenset(): ()}
    queue = list(plans)
    for changed in queue:
        simulator.state.flip(changed)
        if simulator.is_at_goal():
            return plans[changed]
        for step, instance in instances:
            if len(plans[changed]) < bound and simulator.is_applicable(instance):
                changes = simulator.apply(instance)
                simulator.state.flip(changes)
                successor = changed.symmetric_difference(changes)
                if successor not in plans:
                    plans[successor] = (*plans[changed], step)
                    queue.append(successor)
        simulator.state.flip(changed)
    return None
