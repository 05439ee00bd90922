"""Faces of the cones: their bases, and a program that is confined to one.

A face is a P = −Σ d_k A_k ⪰ 0 with Σ d_k b_k = 0, or on the dual side a D ⪰ 0 that changes no row
and no cost. It is found in two ways.

At a glance. Presolve finds the faces that single rows state. For `reference`, a vertex with data
beside its diagonal and none on it is a face of the dual, which is tried first.

By a search. With the objective set to zero, the method's path ends at such a d. With the bounds set
to zero, it ends at such a D. That takes about five iterations, and a fixed-point iteration then
gives the last digits. The search fails where a face shows only within another, and the next remedy
takes over.

The search reduces each small matrix of the converted program by itself, so a narrow graph stays
narrow. A second-order cone is reduced only if all of it is confined to zero.
"""
