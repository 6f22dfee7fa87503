"""Running work under limits of time and memory. Nothing here knows of planning.

Read `supervisor` first: it runs jobs in worker processes. `children` starts those and ties their
lives to their parent's, and `trees` measures and kills one with its descendants. `caps` and
`watcher` deal with the system's own limits, such as `ulimit -v`.
"""
