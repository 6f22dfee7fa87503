"""A transition system with ground actions, as binary decision diagrams (BDDs) on OxiDD.

    variables      atoms that exclude each other, packed into finite-domain variables
    ordering       the order of those variables in the BDDs
    states         sets of states
    transitions    actions as relations, and the image of a set under them
    mutexes        the states that respect all mutexes, for a search from the goal
    system         all of these together; start here

The searches over these sets are in `search/symbolic/`.
"""
