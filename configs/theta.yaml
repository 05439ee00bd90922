version: 1
title: The Lovász number on power grids
cases: [
  case9, case14, case30, case57, case118, case300, case1354pegase, case1888rte, case2869pegase,
  case6515rte, case13659pegase,
]
problems: [theta]
formulations: [ctc, dual-ctc, dual-ctc-aux, condensed]
