"""A dispatch that can be run, and a proof of how near to optimal it is.

docs/tightening.md has the proof. Three things make its probes cheap.

The choice. A range is probed for what it costs the bound, by the relaxation's multipliers, times
what its last probe gained. That cost has two parts: the power that the link loses because X is not
of rank one, at its price, and the play that the link leaves in its loops.

The start. "Cost ≤ level" makes the set thin, and a cold solve spends most of its iterations finding
it. So a worker finds one point near its centre, and starts every probe there. A probe stops within
a few percent of the range, or as soon as it sees that the end can't move. It drops the ratings and
the rows on angles that the relaxation's optimum does not lean on.

Regions. On a grid of more than 1,000 buses, most probes solve only a *region* of about 150 or 500
buses around their link. Each row that reaches outside is dropped, and joins the cost with its
multiplier. Minimising over the outside then leaves a Schur complement T on the region, and a
certified bound β on the rest. Since cost ≥ T + β at every feasible point, T + β ≤ level stands for
the level there. The search learns which size of region gains most for its work. Regions show most
where few lines cross their border. On case793_goc, which is closely meshed, they lost to the whole
grid.
"""
