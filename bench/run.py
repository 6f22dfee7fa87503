"""Counts the tasks of a list that qbfc solves, and fails on a length that the list disputes.

python bench/run.py --suite organic --results organic.jsonl
python bench/run.py --suite ipc --satisficing --time-limit 15
python bench/run.py --family alkene,blocks --ablation
qbfc compare organic.jsonl --html organic.html
"""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import geometric_mean

from suites import chosen_tasks, conclude, exit_with, suite_parser

from qbfc.comparison.configurations import pipelines, require_installed, with_solvers
from qbfc.comparison.experiment import Experiment
from qbfc.comparison.record import Record
from qbfc.comparison.sweep import on_cores, sweep
from qbfc.passes.base import Keeps
from qbfc.pipeline.registry import ENCODINGS
from qbfc.pipeline.specification import build_pipeline


def ablations(encoding: str) -> list[str]:
    """The whole of -O2, then -O2 without each of its passes."""
    passes = build_pipeline(2, "", ENCODINGS.get(encoding), Keeps.SHORTEST)
    return ["", *(f"-{own.name}" for own in passes)]


def slowdown_table(records: Sequence[Record], cap: float) -> Iterator[str]:
    """Each run's time over that of the whole of -O2. An unfinished run counts as the cap."""
    seconds = {r.id: r.seconds if r.is_done and r.seconds else cap for r in records}
    whole = {(r.encoding, r.task): seconds[r.id] for r in records if not r.passes}
    yield "| Passes | Solved | Mean slowdown | Largest | On |\n|---|---:|---:|---:|---|"
    for configuration in dict.fromkeys(r.configuration for r in records if r.passes):
        own = [r for r in records if r.configuration == configuration]
        ratios = {r.task: seconds[r.id] / whole.get((r.encoding, r.task), cap) for r in own}
        worst = max(ratios, key=ratios.__getitem__)
        figures = f"{geometric_mean(ratios.values()):.2f} | {ratios[worst]:.1f}"
        yield f"| {own[0].passes} | {sum(r.is_done for r in own)} | {figures} | {worst} |"


def main() -> int:
    parser = suite_parser(__doc__)
    add = parser.add_argument
    add("--encoding", metavar="E,E", default="auto", help="default: auto")
    add("--solver", metavar="NAME", action="append", default=[])
    add("--preprocessor", metavar="NAME", action="append", default=[])
    add("--satisficing", action="store_true", help="take any plan")
    add("--cheapest", action="store_true", help="minimise the cost")
    add("--ablation", action="store_true", help="also switch off each pass of -O2 in turn")
    add("--sizes", action="store_true", help="also measure each formula, for the results file")
    arguments = parser.parse_args()
    unpaired = [
        own
        for name in arguments.encoding.split(",")
        for own in pipelines([name], [2], ablations(name) if arguments.ablation else [""])
    ]
    configurations = with_solvers(unpaired, arguments.solver or ["auto"], arguments.preprocessor)
    require_installed(configurations)
    mode = (
        "satisficing" if arguments.satisficing else "cheapest" if arguments.cheapest else "shortest"
    )
    experiment = Experiment(
        arguments.time_limit, arguments.memory_limit, mode, with_sizes=arguments.sizes
    )
    runs = experiment.runs(chosen_tasks(arguments), configurations)
    performer = partial(on_cores, experiment.perform, arguments.jobs)
    records = sweep(runs, performer, arguments.results, arguments.redo)
    if arguments.ablation:
        print("\n".join(slowdown_table(records, arguments.time_limit)), end="\n\n")
    return conclude(records, len(runs))


if __name__ == "__main__":
    exit_with(main)
