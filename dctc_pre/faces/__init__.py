"""Facial reduction: bases of a face of the cones, and a program that is restricted to one.

A matrix P = −Σ d_k A_k ⪰ 0 with Σ d_k b_k = 0 forces X P = 0, and so confines every feasible X to a
face. A D ⪰ 0 with all ⟨A_k, D⟩ = ⟨C, D⟩ = 0 does so for the dual slack. They are found in two ways.

By inspection. Presolve finds constraints that are such a P themselves. A vertex with data off the
diagonal and none on it gives a D, whose face the `reference` solver tries first.

By a search. With the objective set to zero, the central path ends at such a d. With the bounds set
to zero, it ends at such a D. That takes about five iterations, and a fixed-point iteration then
gives the last digits. The search fails on nested faces, where one shows only within another, and
the solve then tries its next remedy.

The search reduces each small matrix of the converted program by itself, so a narrow graph stays
narrow. A second-order cone is reduced only if all of it is confined to zero.
"""
