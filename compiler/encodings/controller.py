"""The controller formula, which asks for a policy that reaches the goal if outcomes are fair.

A controller has k nodes. Each has an action, and for each outcome a target: a node, or the goal.
Some target is lower than the node itself, so the goal can be reached from everywhere.

    start ──▶ node 1: (grasp) ──holding──▶ node 0: (place) ──▶ goal
                 ▲───────┘ slipped

A node stands for many states, so it has no state. For each atom it has two flags, which say that it
*needs* the atom to be true, or to be false (Geffner and Geffner, "Compact Policies for Fully
Observable Non-Deterministic Planning as SAT", 2018):

- A node needs what its action reads. That includes what decides the condition of each effect.
- What a target needs, the outcome that leads there must make so, or else leave alone and need too.
- What the start needs holds initially.

By induction on a run, a node's needs hold whenever the run is there, so its action is applicable.

Given the controller, the flags of one atom depend on no other atom. So they are written once, for a
tuple y, and the encoding says what y is:

    qbf              ∃ the controller   ∀ y   ∃ the flags of y     logarithmic in the objects
    ground, direct   y is each atom that can be read
    terms            y is the arguments of each read of each node

Each node is a copy of the same step that an unrolling copies, in which no read is settled.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from math import prod
from typing import NamedTuple, TypeAlias

from qbfc.analysis.relations.tables import instances
from qbfc.analysis.sizes import MAX_TEMPLATE_CLAUSES
from qbfc.encodings.codings.binary import Binary, has_bit
from qbfc.encodings.codings.coding import Value, compact_text, constant, domain_of
from qbfc.encodings.encoding import Encoding
from qbfc.encodings.state.forall_tuples import objects_read_at
from qbfc.encodings.step.evaluation import ActiveAccess, index_by_predicate
from qbfc.encodings.step.ports import GOAL_IS_REQUIRED, Role, wire
from qbfc.encodings.step.stage import StageBuilder, plan_names, step_map
from qbfc.encodings.step.time_frame import CopiedFrame
from qbfc.ir.circuit import FALSE, TRUE, Block, Circuit, Name
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import LimitError, UsageError, counted
from qbfc.ir.formula import Literal, ground_row
from qbfc.ir.plan import GOAL, Choice, ControllerMap, PlanMap
from qbfc.ir.template import Ports
from qbfc.passes.constraints.lean_forall import Layout

_MAX_OUTCOME_ATOMS = 10
"""A node has a target for each value of these atoms."""

_Atom: TypeAlias = tuple[str, tuple[Value, ...]]
"""A predicate, and a tuple y of its arguments."""


class _Need(NamedTuple):
    """A literal whose arguments are a tuple y."""

    predicate: str
    y: tuple[Value, ...]
    positive: bool


class _Edge(NamedTuple):
    """One outcome of a node's action."""

    outputs: Ports
    """Those of the node's step under this outcome. They tell which writes take place."""
    to_nodes: Sequence[int]
    """For each node, a literal that makes it the target."""
    to_goal: int
    goal: CopiedFrame


class _Node(NamedTuple):
    step: CopiedFrame
    is_used: int
    edges: list[_Edge]


class ControllerTemplates:
    """The step and the goal of one program, from which the formula for any k is copied."""

    def __init__(self, program: Program, encoding: Encoding) -> None:
        self.encoding = encoding
        self.ground_predicates = {name for name, each in program.predicates.items() if each.outer}
        # A node has flags in place of latches, so even ground atoms must come out as lifted reads.
        predicates = {
            name: replace(predicate, outer=predicate.outer and predicate.static)
            for name, predicate in program.predicates.items()
        }
        layout = replace(Layout.of(program.layout), outer_atoms=False)
        self.program = layout.given_to(replace(program, predicates=predicates))
        builder = StageBuilder(self.program, encoding.slots, has_forall=True)
        self.step = step = builder.step(encoding.actions, may_idle=True)
        self.goal = goal = builder.goal(has_switch=True)

        self.outcome_atoms = [atom for atom in step.outcomes if isinstance(atom, Literal)]
        if len(self.outcome_atoms) > _MAX_OUTCOME_ATOMS:
            raise LimitError(
                f"a step has 2^{len(self.outcome_atoms)} outcomes, and the controller formula "
                f"lists those of each node; the limit is 2^{_MAX_OUTCOME_ATOMS}"
            )
        for stage in (step, goal):
            exports = [stage.selection.acting, *stage.selection.choice.literals]
            exports += [access.active for access in (*stage.lifted_reads, *stage.writes)]
            exports += [bit for vector in stage.slots.values() for bit in vector.literals]
            for literal in exports:
                stage.template.export(literal)
        shared = {*step.choices, *(read.active for read in step.lifted_reads)}
        shared.update(bit for vector in step.slots.values() for bit in vector.literals)
        self.further_outcome = step.template.follower(shared)
        """What a node adds for each outcome after its first."""


def controller_formula(templates: ControllerTemplates, node_count: int) -> tuple[Circuit, PlanMap]:
    """The formula that is true if a controller with at most so many nodes reaches the goal."""
    formula = _Formula(templates, node_count)
    formula.add_flags()
    return formula.circuit, formula.plan_map()


class _Formula:
    """Builds the controller in the outer block, and then the flags."""

    def __init__(self, templates: ControllerTemplates, node_count: int) -> None:
        self._templates = templates
        self._program = templates.program
        self._reads = [*templates.step.lifted_reads, *templates.goal.lifted_reads]
        self._outcome_count = 1 << len(templates.outcome_atoms)
        self._clauses_per_flag = (node_count + 1) ** 2 * self._outcome_count
        self._check_size(flag_count=1)
        self.circuit = circuit = Circuit()
        self._coding = templates.encoding.slots(circuit, self._program)
        self._goals: list[CopiedFrame] = []

        self._starts = self._targets("start", node_count)
        self._starts_at_goal = self._targets_goal("start")
        self._goal_at_start = self._goal(self._starts_at_goal)
        circuit.require(*self._starts, self._starts_at_goal)
        self._nodes = [self._node(number, node_count) for number in range(node_count)]
        for lower, higher in pairwise(self._nodes):
            circuit.require(-higher.is_used, lower.is_used)
        edges = chain.from_iterable(node.edges for node in self._nodes)
        for targets in (self._starts, *(edge.to_nodes for edge in edges)):
            for is_target, node in zip(targets, self._nodes, strict=True):
                circuit.require(-is_target, node.is_used)

    def add_flags(self) -> None:
        """Add the flags of each atom that the encoding looks at."""
        templates = self._templates
        indexes = [
            index_by_predicate(accesses)
            for accesses in (
                templates.step.lifted_reads,
                templates.goal.lifted_reads,
                templates.step.writes,
            )
        ]
        for predicate, y in self._atoms():
            box = tuple(map(domain_of, y))
            reads, goal_reads, writes = (index[predicate].meeting(box) for index in indexes)
            for positive in (True, False):
                literal = _Need(predicate, y, positive)
                if any(read.literal.positive == positive for read in (*reads, *goal_reads)):
                    self._add_flags_of(literal, reads, goal_reads, writes)

    def plan_map(self) -> PlanMap:
        """The map from a model to the controller. Its steps are the nodes."""

        def choice(to_goal: int, to_nodes: Sequence[int]) -> Choice:
            return Choice((to_goal, *to_nodes), options=(GOAL, *range(len(to_nodes))))

        in_template = step_map(self._templates.step, with_witnesses=False)
        controller = ControllerMap(
            outcome_atoms=tuple(self._templates.outcome_atoms),
            start=choice(self._starts_at_goal, self._starts),
            targets=tuple(
                tuple(choice(edge.to_goal, edge.to_nodes) for edge in node.edges)
                for node in self._nodes
            ),
        )
        steps = tuple(in_template.renamed(node.step.literal) for node in self._nodes)
        return replace(plan_names(self._program), steps=steps, controller=controller)

    # The controller

    def _node(self, number: int, node_count: int) -> _Node:
        templates, circuit = self._templates, self.circuit
        stage = templates.step
        first = stage.template.inline(circuit, wire({Role.OUTCOME: self._outcome(0)}), str(number))
        node = _Node(CopiedFrame(stage, self._coding, first), first[stage.selection.acting], [])
        for outcome in range(self._outcome_count):
            outputs = first
            if outcome > 0:
                inputs = wire({Role.LEADER: first, Role.OUTCOME: self._outcome(outcome)})
                own = templates.further_outcome.inline(circuit, inputs, f"{number}.{outcome}")
                outputs = first | own
            source = f"node {number} outcome {outcome}"
            to_nodes, to_goal = self._targets(source, node_count), self._targets_goal(source)
            circuit.require(-node.is_used, to_goal, *to_nodes)
            node.edges.append(_Edge(outputs, to_nodes, to_goal, self._goal(to_goal)))
        lower = [each for edge in node.edges for each in (edge.to_goal, *edge.to_nodes[:number])]
        circuit.require(-node.is_used, *lower)
        return node

    def _outcome(self, number: int) -> Ports:
        atoms = enumerate(self._templates.outcome_atoms)
        return {atom: constant(has_bit(number, place)) for place, atom in atoms}

    def _targets(self, source: str, node_count: int) -> list[int]:
        return [self._edge_variable(source, f"node {number}") for number in range(node_count)]

    def _targets_goal(self, source: str) -> int:
        return self._edge_variable(source, "goal")

    def _edge_variable(self, source: str, target: str) -> int:
        name = f"{source}:{target}".replace(" outcome ", ".").replace(" ", "")
        return self.circuit.variable(name=Name.of(name, f"{source} leads to {target}"))

    def _goal(self, is_required: int) -> CopiedFrame:
        """A copy of the goal for one edge. If the goal can hold in only one way, all share one."""
        stage = self._templates.goal
        has_choices = bool(stage.circuit.variables.keys() - stage.template.inputs.values())
        if has_choices or not self._goals:
            switch = {GOAL_IS_REQUIRED.key: is_required if has_choices else TRUE}
            label = f"goal{len(self._goals)}"
            outputs = stage.template.inline(self.circuit, wire({Role.GOAL: switch}), label)
            self._goals.append(CopiedFrame(stage, self._coding, outputs))
        return self._goals[-1]

    # The flags

    def _atoms(self) -> Iterator[_Atom]:
        """Tuples y that between them cover every atom which some copy of a stage reads."""
        templates = self._templates
        listed: list[ActiveAccess] = []
        lifted: list[ActiveAccess] = []
        for read in self._reads:
            is_listed = read.predicate in templates.ground_predicates
            if not templates.encoding.quantifiers:
                is_listed |= read.is_quantified or ground_row(read.literal.terms) is not None
            (listed if is_listed else lifted).append(read)

        boxes = dict.fromkeys((read.literal.atom, read.box) for read in listed)
        distinct = (dict(zip(atom.terms, box, strict=True)).values() for atom, box in boxes)
        self._check_size(sum(prod(map(len, domains)) for domains in distinct))
        yield from dict.fromkeys(
            (atom.predicate, tuple(row))
            for atom, box in boxes
            for row in instances(atom.terms, box).tolist()
        )
        if templates.encoding.quantifiers:
            yield from self._under_forall(lifted)
            return
        frames = [*(node.step for node in self._nodes), *self._goals]
        self._check_size(len(frames) * len(lifted))
        is_lifted = set(lifted)
        yield from dict.fromkeys(
            (read.predicate, frame.arguments(read.literal.terms))
            for frame in frames
            for read in frame.stage.lifted_reads
            if read in is_lifted
        )

    def _under_forall(self, reads: Sequence[ActiveAccess]) -> Iterator[_Atom]:
        """Each predicate, with the start of one tuple of universal vectors."""
        if not isinstance(self._coding, Binary):
            raise UsageError("the ∀ of the qbf encoding needs binary slots")
        arities = {read.predicate: len(read.box) for read in reads}
        y = tuple(
            self._coding.universal_vector(f"y{position + 1}", objects_read_at(position, reads))
            for position in range(max(arities.values(), default=0))
        )
        return ((predicate, y[:arity]) for predicate, arity in arities.items())

    def _add_flags_of(
        self,
        need: _Need,
        reads: Sequence[ActiveAccess],
        goal_reads: Sequence[ActiveAccess],
        writes: Sequence[ActiveAccess],
    ) -> None:
        """Give each node a flag for one literal, and tie the flags together along the edges."""
        circuit, positive = self.circuit, need.positive
        by_goal = {goal: self._touches(goal, goal_reads, need.y)[positive] for goal in self._goals}
        by_node = [self._touches(node.step, reads, need.y)[positive] for node in self._nodes]
        initially = self._coding.holds_initially(need.predicate, need.y, positive)
        circuit.require(-self._starts_at_goal, -by_goal[self._goal_at_start], initially)
        if not writes:
            # The atom keeps its initial value, so no need has to be handed back.
            for is_read in by_node:
                circuit.require(-is_read, initially)
            for edge in chain.from_iterable(node.edges for node in self._nodes):
                circuit.require(-edge.to_goal, -by_goal[edge.goal], initially)
            return

        flags = [self._flag(need, number) for number in range(len(self._nodes))]
        for node, flag, is_read, is_start in zip(
            self._nodes, flags, by_node, self._starts, strict=True
        ):
            circuit.require(-is_read, flag)
            circuit.require(-is_start, -flag, initially)
            for edge in node.edges:
                written = self._touches(node.step, writes, need.y, edge.outputs)
                added, deleted = written[True], written[False]
                # An add wins over a delete.
                if positive:
                    holds_after = circuit.or_((added, circuit.and_((flag, -deleted))))
                else:
                    holds_after = circuit.and_((-added, circuit.or_((flag, deleted))))
                circuit.require(-edge.to_goal, -by_goal[edge.goal], holds_after)
                for is_target, is_needed in zip(edge.to_nodes, flags, strict=True):
                    circuit.require(-is_target, -is_needed, holds_after)

    def _touches(
        self,
        frame: CopiedFrame,
        accesses: Sequence[ActiveAccess],
        y: tuple[Value, ...],
        outputs: Ports | None = None,
    ) -> Mapping[bool, int]:
        """For each sign, a literal that says that one of the accesses with it has the tuple y."""
        hits: dict[bool, list[int]] = defaultdict(list)
        for access in accesses:
            is_active = (outputs or frame.outputs)[access.active]
            if is_active != FALSE:
                hit = frame.evaluator.touches(access.access, y, is_active)
                hits[access.literal.positive].append(hit)
        return {sign: self.circuit.or_(hits[sign]) for sign in (True, False)}

    def _flag(self, need: _Need, node: int) -> int:
        terms = [value if isinstance(value, int) else "y" for value in need.y]
        atom = compact_text(need.predicate, terms, self._program)
        truth = "true" if need.positive else "false"
        name = Name.of(f"{truth}:{atom}@{node}", f"node {node} needs {atom} to be {truth}")
        is_inner = self._templates.encoding.quantifiers and "y" in terms
        return self.circuit.variable(Block.INNER if is_inner else Block.OUTER, name)

    def _check_size(self, flag_count: int) -> None:
        clauses = flag_count * self._clauses_per_flag
        if clauses > MAX_TEMPLATE_CLAUSES:
            advice = "Lower k" if flag_count == 1 else "Lower k, or use --encoding qbf"
            raise LimitError(
                f"the controller formula would take about {clauses:,} clauses, for "
                f"{counted(flag_count, 'atom')}; the limit is {MAX_TEMPLATE_CLAUSES:,}. {advice}"
            )
