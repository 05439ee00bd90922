# dctc with its defaults, against Clarabel on the condensed program.
version: 1
title: Speed against Clarabel
threads: 2
limits: {seconds: 1200}
sweeps:
  - {cases: [case13659pegase], problems: [maxkcut, theta, opf]}
  - {cases: [case1354pegase], problems: [opf]}
  - {cases: [case_ACTIVSg2000], problems: [maxkcut]}
  - &clarabel
    formulations: [condensed]
    solvers: [clarabel]
    cases: [case13659pegase]
    problems: [maxkcut, theta]
  - {<<: *clarabel, cases: [case1354pegase], problems: [opf]}
  - {<<: *clarabel, cases: [case_ACTIVSg2000], problems: [maxkcut]}
