"""Random hierarchical models, with an interpreter that shares no code with the verifier.

Steps happen only at whole times, rates are -1, 0 or 1, and a condition compares one variable with a
whole number. So no condition changes between two whole times, and a search in steps of one half
finds exactly the reachable states. Expressions are text that Python and Hybrid read alike.
"""
