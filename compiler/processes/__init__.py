"""Running work under limits of time and memory. Nothing here knows of planning.

Read `supervisor` first: it runs jobs in worker processes. `family` ties the workers' lives to
their parent's, `children` starts one process, and `trees` measures and kills one with its
descendants. `caps` and `watcher` deal with the system's own limits, such as `ulimit -v`.
"""
