"""What can be learnt about a task without changing it. Passes, encodings and searches all ask.

`relations/` has the join engine and the boxes that the rest is built on. `reachability/` has the
grounder and all else that ignores deletes. `invariants/` and `landmarks/` find what their names
say. Results that several callers need are marked `@analysis`, and computed once for each IR.
"""
