# The paper's Tables 1 to 4. It takes about twenty minutes on two cores.
# case_ACTIVSg200 is the grid that the paper calls case_illinois200.
version: 1
title: The paper's 40 grids
cases: [
  case4gs, case5, case6ww, case9, case9Q, case9target, case14, case24_ieee_rts, case30, case30Q,
  case30pwl, case_ieee30, case33bw, case39, case57, case89pegase, case145, case118,
  case_ACTIVSg200, case300, case1354pegase, case1888rte, case1951rte, case2383wp, case2736sp,
  case2737sop, case2746wop, case2746wp, case2848rte, case2868rte, case2869pegase, case3012wp,
  case3120sp, case3375wp, case6468rte, case6470rte, case6495rte, case6515rte, case9241pegase,
  case13659pegase,
]
sweeps:
  - {problems: [maxkcut, opf], formulations: [ctc, dual-ctc, dual-ctc-aux, condensed]}
  - {problems: [theta], formulations: [dual-ctc, dual-ctc-aux, condensed]}
