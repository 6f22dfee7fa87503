"""The one unroller: a formula that grows one step at a time, by copying the templates.

    start ─step─ state ─step─ state ─step─ state ─ goal

Nothing is ever taken back, so an incremental SAT solver can follow the circuit from one horizon to
the next. The goal can be added after any number of steps, under a literal that switches it on.

A `Run` gives the start, what chance picks, and the goal. By default they are the task's own. A link
of a chain has another start and another goal. A conformant search has several runs, one for each
scenario, that all take the same actions. The first run is the *leader*, and the others *follow* it.

A *latch* is a value that each step hands to the next, such as that of a ground atom. Atoms that are
not grounded have no latch: each read of one is traced back to the step that last wrote it.

Each input of a step is picked by the planner, by chance or as a witness. A SAT solver picks them
all. `quantified` gives each its place in a prefix instead.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from qbfc.encodings.codings.coding import compact_text
from qbfc.encodings.orderings.landmark_counters import limit_spare_steps
from qbfc.encodings.orderings.symmetry import ACTING
from qbfc.encodings.step.costs import add, at_most
from qbfc.encodings.step.ports import GOAL_IS_REQUIRED, Role, wire
from qbfc.encodings.step.stage import StageCircuit, plan_names, step_map
from qbfc.encodings.step.time_frame import CopiedFrame
from qbfc.encodings.templates import Templates
from qbfc.encodings.world import World
from qbfc.ir.circuit import FALSE, TRUE, Block, Circuit, checked_block
from qbfc.ir.formula import Literal
from qbfc.ir.plan import PlanMap
from qbfc.ir.relation import Relation
from qbfc.ir.template import Ports, Template
from qbfc.ir.uncertainty import Picker

_MAX_COMPARED_ATOMS = 100
"""States of more atoms are not compared, since each pair of states takes gates for every atom."""
_CONFORMANT_BLOCKS = {Picker.PLANNER: 0, Picker.CHANCE: 1, Picker.WITNESS: 2}


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """Where the steps start, what chance picks on the way, and what they must achieve."""

    start: Mapping[str, Relation] = field(default_factory=dict)
    """The relations in which the first state differs from the task's. It must be reachable."""
    start_value: Callable[[Literal], int] | None = None
    """If given, the circuit's literal for each atom of the first state, which must be ground."""
    outcome: Callable[[Literal, int], int] | None = None
    """If given, the circuit's literal for an outcome atom at a time. Otherwise it is a variable."""
    switches: Mapping[Literal, int] = field(default_factory=dict)
    """The circuit's literal for some of the goal's switches. The others are off."""
    on_the_way: Sequence[Sequence[Literal]] = ()
    """Sets of ground atoms, of which one must hold after each step.

    They only help the solver, so a set is skipped if one of its atoms has no latch.
    """


class Unrolling:
    """The circuit for the steps that have been added so far.

    With `by_reference`, the circuit only records where each template is copied. It can then be
    turned into nothing but CNF, but gets there many times faster. A `run` that has literals of its
    own comes with the `circuit` that they belong to.
    """

    def __init__(
        self,
        templates: Templates,
        by_reference: bool,
        run: Run | None = None,
        circuit: Circuit | None = None,
    ) -> None:
        self.circuit = circuit or Circuit()
        self._run = run = run or Run()
        self._templates = templates = templates.starting_from(run.start)
        self._by_reference = by_reference
        self.world = World(self.circuit, templates.program)
        self._start = templates.initial_latches | self.world.atoms
        if run.start_value:
            assert not templates.has_lifted_reads, "a lifted read would not see these values"
            self._start |= {atom: run.start_value(atom) for atom in templates.ground_atoms()}
        self._latches = self._start
        """The latches' values after the last step."""
        self._steps: list[Ports] = []
        """The outputs of each step's copy: its latches, and the literals that it exports."""
        self._outcomes: list[Ports] = []
        """For each step, the literal of each outcome atom that it reads."""
        self._followers: dict[Run, Ports] = {}
        """The further runs, each with those of its latches that depend on the world."""
        self._is_goal_required = FALSE
        """The literal of the goal that stands after the last step, if one does."""
        self._cost_after: list[list[int]] = [[]]
        """Entry t has the binary digits of the cost of the first t steps. It grows on demand."""
        self._distinct_until = [TRUE]
        """Entry t says that the states at times 0 to t all differ. It grows on demand."""
        self._coding = templates.encoding.slots(self.circuit, templates.program)
        self._coding.world = self.world.atoms
        self._lifted_state = templates.lifted_state(
            self._coding, templates.step, templates.goal, templates.invariants
        )

    def __len__(self) -> int:
        return len(self._steps)

    def add_step(self) -> None:
        """Append one step."""
        step, time = self._templates.step, len(self)
        outcomes = self._outcomes_in(self._run, time)
        outputs = self._copy(step.template, {Role.LATCH: self._latches, Role.OUTCOME: outcomes})
        self._tie_to_the_past(step, outputs)
        self._lifted_state.add_step(CopiedFrame(step, self._coding, outputs))
        self._steps.append(outputs)
        self._outcomes.append(outcomes)
        self._latches = outputs
        self._is_goal_required = FALSE
        for atoms in self._run.on_the_way:
            if all(atom in outputs for atom in atoms):
                self.circuit.require(*[outputs[atom] for atom in atoms])
        for follower in self._followers:
            self._follow_step(follower, time)

    def add_goal(self, is_required: int = TRUE) -> None:
        """Require the goal after the steps so far, provided that the given literal is true."""
        goal = self._templates.goal
        self._is_goal_required = is_required
        outputs = self._copy_goal(self._run, self._latches)
        self._tie_to_the_past(goal, outputs)
        self._lifted_state.add_goal(CopiedFrame(goal, self._coding, outputs))
        if not self._templates.stepping.parallel:
            limit_spare_steps(goal.program, self.circuit, self._latches, len(self), is_required)
        for follower, latches in self._followers.items():
            self._copy_goal(follower, self._latches | latches)

    def add_run(self, run: Run) -> None:
        """Demand that the same actions, so far and from now on, also work in another world.

        The templates must be for several worlds. Only what depends on the world is copied again.
        """
        assert run.start_value
        self._followers[run] = {atom: run.start_value(atom) for atom in self._templates.varying}
        for time in range(len(self)):
            self._follow_step(run, time)
        if self._is_goal_required != FALSE:
            self._copy_goal(run, self._latches | self._followers[run])

    def picked_by(self, picker: Picker, time: int) -> list[int]:
        """List the planner's or chance's variables of a step. All others are witnesses."""
        if picker is Picker.CHANCE:
            return list(self._outcomes[time].values())
        assert picker is Picker.PLANNER
        return [self._steps[time][variable] for variable in self._templates.step.choices]

    def quantified(
        self, block_of: Callable[[Picker, int], int] = lambda picker, _: _CONFORMANT_BLOCKS[picker]
    ) -> tuple[Circuit, PlanMap]:
        """Return the formula in which each variable has the block of its picker and its time.

        Once chance has picked, the unrolling is a classical formula. It has a model with a given
        plan in it just if the plan works there. So the default prefix asks for a conformant plan:

            ∃ the plan   ∀ the world and the outcomes   ∃ witnesses, [the encoding's own prefix]:
                the world satisfies :init  →  the unrolling's clauses

        Rintanen, "Constructing conditional plans by a theorem-prover" (1999), has this form for
        ground actions. The world counts as chance's pick at time 0, and all witnesses as picked
        after the last step. Every node keeps its number.
        """
        # Blocks are numbers. The encoding's own prefix is shifted to start at the witnesses' block.
        shift = block_of(Picker.WITNESS, len(self))
        blocks = {variable: shift + own for variable, own in self.circuit.variables.items()}
        blocks.update(dict.fromkeys(self.world.variables, block_of(Picker.CHANCE, 0)))
        for time in range(len(self)):
            for picker in (Picker.PLANNER, Picker.CHANCE):
                blocks.update(dict.fromkeys(self.picked_by(picker, time), block_of(picker, time)))
        variables = {variable: checked_block(block) for variable, block in blocks.items()}
        formula = replace(self.circuit, variables=variables, clauses=[])

        # There is at least one world, so a clause about the plan alone must hold in any case. Left
        # unguarded, it tells a solver so before the solver has found a world.
        node_blocks = formula.blocks()
        for clause in self.circuit.clauses:
            if all(node_blocks[abs(literal)] == Block.OUTER for literal in clause):
                formula.require(*clause)
            else:
                formula.require(-self.world.is_world, *clause)
        return formula, self.plan_map(with_witnesses=False)

    def no_step_is_idle(self) -> int:
        """Return a literal that says that no step is idle. Steps must be able to idle."""
        # Idle steps come last, so it is enough that the last step acts.
        return self._latches[ACTING]

    def costs_at_most(self, bound: Fraction) -> int:
        """Return a literal that can be true exactly if the steps so far cost at most `bound`."""
        digits = self._templates.cost_digits
        max_step_cost = (1 << len(digits)) - 1
        for time in range(len(self._cost_after), len(self) + 1):
            outputs = self._steps[time - 1]
            step_cost = [outputs[digit] for digit in digits]
            width = (time * max_step_cost).bit_length()
            self._cost_after.append(add(self.circuit, self._cost_after[-1], step_cost, width))
        bound_in_units = bound // self._templates.program.cost_unit
        return at_most(self.circuit, self._cost_after[-1], bound_in_units)

    def visits_no_state_twice(self) -> int:
        """Return a literal that says that all states differ, or TRUE if that cannot be said.

        It can be said only if all that is read of the state is a few ground atoms.
        """
        templates, circuit = self._templates, self.circuit
        atoms = templates.ground_atoms()
        if templates.has_lifted_reads or len(atoms) > _MAX_COMPARED_ATOMS:
            return TRUE
        states = [self._start, *self._steps]
        for time in range(len(self._distinct_until), len(states)):
            repeats = []
            for earlier in states[:time]:
                agreements = [circuit.iff(states[time][atom], earlier[atom]) for atom in atoms]
                repeats.append(circuit.and_(agreements))
            is_new = -circuit.or_(repeats)
            self._distinct_until.append(circuit.and_((self._distinct_until[-1], is_new)))
        return self._distinct_until[-1]

    def plan_map(self, with_witnesses: bool = True) -> PlanMap:
        """Return the map from a model of the circuit to the plan of the steps so far."""
        in_template = step_map(self._templates.step, with_witnesses)
        steps = tuple(in_template.renamed(outputs.__getitem__) for outputs in self._steps)
        return replace(plan_names(self._templates.program), steps=steps)

    def _outcomes_in(self, run: Run, time: int) -> Ports:
        """Give the outcome atoms that a step reads their values for one copy of that step."""
        outcomes: Ports = {}
        for atom in self._templates.step.outcomes:
            assert isinstance(atom, Literal)
            if run.outcome:
                outcomes[atom] = run.outcome(atom, time)
            else:
                name = compact_text(atom.predicate, atom.terms, self._templates.program)
                outcomes[atom] = self.circuit.variable(name=f"{name.lstrip(':')}@{time}")
        return outcomes

    def _follow_step(self, run: Run, time: int) -> None:
        inputs = {
            Role.LEADER: self._steps[time],
            Role.LATCH: self._followers[run],
            Role.OUTCOME: self._outcomes_in(run, time),
        }
        self._followers[run] |= self._copy(self._templates.following_step, inputs)

    def _copy_goal(self, run: Run, latches: Ports) -> Ports:
        inputs = {
            Role.LATCH: latches | dict(run.switches),
            Role.GOAL: {GOAL_IS_REQUIRED.key: self._is_goal_required},
        }
        return self._copy(self._templates.goal.template, inputs)

    def _tie_to_the_past(self, stage: StageCircuit, outputs: Ports) -> None:
        """Tie a new copy of a stage to the steps before it, latest first, and to the initial state.

        The new copy is the *reader*, and each step before it a possible *writer* of what it reads.
        Each template is told which reads must hold after the writer, and outputs which must hold
        before it. These *needs* are keyed by the read's index in `stage.lifted_reads`. The step
        just before the reader has a template of its own, which may also order the two steps.
        """
        templates = self._templates
        needs: Ports = {i: outputs[read.active] for i, read in enumerate(stage.lifted_reads)}
        template = templates.to_previous_step[stage]
        for writer in reversed(self._steps):
            inputs = {Role.READER: outputs, Role.WRITER: writer, Role.NEED: needs}
            needs = self._copy(template, inputs)
            if not needs:
                # Nothing is traced further back. `LiftedState.tie_to_step` promises this stop.
                break
            template = templates.to_earlier_step[stage]
        inputs = {Role.READER: outputs, Role.NEED: needs, Role.WORLD: self.world.atoms}
        self._copy(templates.to_initial_state[stage], inputs)

    def _copy(self, template: Template, inputs: Mapping[Role, Ports]) -> Ports:
        """Add a copy of a template to the circuit, and return the copy's outputs."""
        label = str(len(self))
        if self._by_reference:
            return template.instantiate(self.circuit, wire(inputs), label)
        return template.inline(self.circuit, wire(inputs), label)
