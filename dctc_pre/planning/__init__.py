"""Choosing the ordering, the bags and the formulation by predicted cost.

The model in `cost.py` decides three things:

1. The ordering. A chordal graph gets an order with no fill. On 20,000 vertices or more, a short try
   of minimum fill is taken if it gives ω ≤ 10. Otherwise approximate minimum degree runs. Greedy
   minimum fill is then given a tenth of the time predicted for its bags of seven vertices or more,
   and the cheaper tree wins. Named formulations share this step.
2. The merging of bags. A bag joins its parent where one is predicted to be faster than two. A whole
   block may end as one bag. Named formulations keep the maximal cliques.
3. The formulation. The likelier of `condensed` and `ctc` is built, and the other only if it still
   has a chance. `ctc` with overlaps ends a digit or two short, so it must be twice as fast. A
   problem of up to 200 entries is `condensed` at once.
"""
