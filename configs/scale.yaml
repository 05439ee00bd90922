# ktree-W-N is a random graph of treewidth W on N vertices.
version: 1
title: The largest problems
threads: 2
sweeps:
  - {cases: [ktree-4-100000, ktree-4-1000000, case_ACTIVSg70k], problems: [maxkcut]}
  - {cases: [case_ACTIVSg25k], problems: [opf]}
