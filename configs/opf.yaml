# The main job: the paper's Table 4, on the grids that take seconds.
version: 1
title: Optimal power flow in four formulations
cases: [
  case9, case14, case30, case57, case118, case145, case_ACTIVSg200, case300, case_ACTIVSg500,
  case1354pegase, case1888rte, case2869pegase,
]
problems: [opf]
formulations: [ctc, dual-ctc, dual-ctc-aux, condensed]
solvers: [reference]
options: {tol: 1e-8}
repeats: 3
limits: {seconds: 600}
