"""Work against time, for each strategy and each SAT engine.

python bench/work.py tasks.tsv --suite ipc --select 'p04' --satisficing

Strategies take turns by their work, so their shares mean something only while a million units of
work take about a second. The first table shows how near each strategy comes, when it runs alone.
The second shows the same for each engine on growing horizons, with the weights that would fit
best. Those belong in `ENGINE_WEIGHTS`, in `compiler/search/tuning.py`.
"""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import cycle
from operator import sub
from statistics import median
from typing import NamedTuple

import numpy as np
import suites

import qbfc
from qbfc.api.solving import search_request
from qbfc.backends.solvers.embedded import Session, SolverCounts
from qbfc.cli import DONE, values
from qbfc.comparison.tasks import TaskEntry
from qbfc.ir.diagnostics import LimitError
from qbfc.pipeline.driver import Driver
from qbfc.processes.garbage import collector_paused
from qbfc.search import tuning
from qbfc.search.bounded.calls import loading_work, searching_work
from qbfc.search.bounded.questions import AT_MOST
from qbfc.search.findings import Finding, Strategy
from qbfc.search.running.search import answering

CONFLICTS_PER_CALL = (100, 1000)
"""They vary, or else a fit could not tell the work of a call from that of its conflicts."""
CLOCK_RESOLUTION = 1e-6
WITHOUT_HANDICAPS = {
    "FIRST_COMPILATION_WEIGHT": 1,
    "CHAIN_COMPILATION_WEIGHT": 1,
    "GROUNDING_WEIGHT": 1,
    "SEQUENTIAL_DELAY": 0,
    "SEQUENTIAL_WEIGHT": 1,
    "MAX_STALL_WEIGHT": 1,
    "LONG_PLAN": math.inf,
}
"""These values make some work count for more or less than it is, which would blur the tables."""


class Call(NamedTuple):
    """One call of an engine."""

    seconds: float
    counts: SolverCounts


@dataclass
class Measurement:
    """One strategy or engine on one task."""

    seconds: float = 0
    work: float = 0
    longest_turn: float = 0
    """The most seconds for which it did not pause."""

    def add_turn(self, seconds: float) -> None:
        self.seconds += seconds
        self.longest_turn = max(self.longest_turn, seconds)


def strategies_for(entry: TaskEntry, mode: str) -> list[Strategy]:
    """Read the task afresh, so that no strategy profits from what another has compiled."""
    task = qbfc.load(entry.domain, entry.problem)
    request = search_request(task, satisficing=mode == "satisficing", cheapest=mode == "cheapest")
    return answering(request, lambda _: None)


def measure_strategy(strategy: Strategy, limit: float) -> Measurement:
    measurement = Measurement()
    started = time.process_time()
    try:
        for event in strategy.run():
            now = time.process_time()
            measurement.add_turn(now - started)
            started = now
            if measurement.seconds > limit:
                # The last event may be an estimate for a step that has not been taken.
                break
            if not isinstance(event, Finding):
                measurement.work += event
    except LimitError:
        pass  # The strategy has given up, and what it did until then still counts.
    return measurement


def measure_engine(entry: TaskEntry, engine: str, limit: float) -> list[Call]:
    """Ask for plans of growing length, until there is one or the time is up."""
    task = qbfc.load(entry.domain, entry.problem)
    unrolling = Driver(task, search_request(task).settings).unroll(0, AT_MOST)
    session = Session(unrolling.circuit, engine)
    calls: list[Call] = []
    budgets = cycle(CONFLICTS_PER_CALL)
    verdict: bool | None = False
    while not verdict and sum(call.seconds for call in calls) < limit:
        if verdict is False:
            unrolling.add_step()
            at_goal = unrolling.circuit.variable()
            unrolling.add_goal(at_goal)
        before = astuple(session.counts())
        started = time.process_time()
        verdict = session.solve([at_goal], next(budgets))
        seconds = time.process_time() - started
        counts = SolverCounts(*map(sub, astuple(session.counts()), before))
        calls.append(Call(max(seconds, CLOCK_RESOLUTION), counts))
    return calls


def total_of(calls: Sequence[Call], engine: str) -> Measurement:
    measurement = Measurement()
    for call in calls:
        measurement.add_turn(call.seconds)
        measurement.work += loading_work(call.counts) + searching_work(call.counts, engine)
    return measurement


def fitted_weights(calls: Sequence[Call]) -> list[str]:
    """Fit the engine's weights by least squares. None may be negative."""
    rows, targets = [], []
    for seconds, counts in calls:
        # Longer calls vary more, and must not decide the fit alone.
        spread = math.sqrt(seconds)
        events = np.array([counts.propagations, counts.conflicts, counts.decisions, counts.calls])
        rows.append(events / spread)
        targets.append((seconds * tuning.SECOND - loading_work(counts)) / spread)
    matrix = np.array(rows)
    while True:
        weights = np.linalg.lstsq(matrix, np.array(targets), rcond=None)[0].round(6)
        if weights.min() >= 0:
            return [f"{abs(weight):.2f}" for weight in weights]
        # An event without occurrences gets the weight 0.
        matrix[:, weights.argmin()] = 0


def summary(measurements: Sequence[Measurement]) -> list[str]:
    """The seconds; the least, median and most work for each second; and the longest turn."""
    ratios = [each.work / tuning.SECOND / each.seconds for each in measurements]
    seconds = sum(each.seconds for each in measurements)
    longest_turn = max(each.longest_turn for each in measurements)
    figures = (seconds, min(ratios), median(ratios), max(ratios), longest_turn)
    return [str(len(measurements)), *(f"{figure:.2f}" for figure in figures)]


def main() -> int:
    parser = suites.task_parser(__doc__)
    suites.add_mode(parser)
    add = parser.add_argument
    add("--seconds", metavar="S", type=values.seconds, default=2.0, help="for each run; default: 2")
    add("--engines", metavar="A,B", default=",".join(tuning.ENGINE_WEIGHTS), help="PySAT's names")
    arguments = parser.parse_args()
    entries = suites.chosen_tasks(arguments)
    vars(tuning).update(WITHOUT_HANDICAPS)
    columns = ("Tasks", "Seconds", "Least work/s", "Median", "Most", "Longest turn, s")

    by_strategy = defaultdict(list)
    for entry in entries:
        for number in range(len(strategies_for(entry, arguments.mode))):
            strategy = strategies_for(entry, arguments.mode)[number]
            with collector_paused():
                measurement = measure_strategy(strategy, arguments.seconds)
            if measurement.work > 0 and measurement.seconds > 0:
                by_strategy[strategy.name].append(measurement)
    print("Work is in millions.\n")
    suites.print_header("Strategy", *columns)
    for name, measurements in by_strategy.items():
        suites.print_row(name, *summary(measurements))

    print()
    suites.print_header("Engine", *columns, *tuning.EngineWeights._fields)
    for engine in arguments.engines.split(","):
        with collector_paused():
            runs = [measure_engine(entry, engine, arguments.seconds) for entry in entries]
        measurements = [total_of(calls, engine) for calls in runs]
        weights = fitted_weights([call for calls in runs for call in calls])
        suites.print_row(engine, *summary(measurements), *weights)
    return DONE


if __name__ == "__main__":
    suites.exit_with(main)
