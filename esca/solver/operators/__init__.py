"""The local search operators.

Each either leaves the plan as it is, or edits it and returns the change in length that it predicts.
`limit` is the worst change that the annealer will accept, so that an operator can give up early.
"""
