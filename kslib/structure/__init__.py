"""What a spec shows of its limit state: responses that cost a call, and a free formula on top.

The `anatomy` says which is which. `modes` opens that formula into cut sets of smooth margins, and `design_points`
finds each cut set's most likely point on a surrogate. `branches` splits a problem at the steps of its inputs, and
`components` says which cut sets each component has a part in.
"""
