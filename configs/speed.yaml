# dctc with its defaults, against Clarabel on the condensed program.
# Clarabel can be faster on one thread than on two, so it runs both ways.
version: 1
title: Speed against Clarabel
threads: 2
repeats: 3
limits: {seconds: 1200}
sweeps:
  - {cases: [case13659pegase], problems: [maxkcut, theta, opf]}
  - {cases: [case1354pegase], problems: [opf]}
  - {cases: [case_ACTIVSg2000], problems: [maxkcut]}
  - &clarabel
    formulations: [condensed]
    solvers: [clarabel, {name: clarabel, label: clarabel on 1 thread, options: {max_threads: 1}}]
    cases: [case13659pegase]
    problems: [maxkcut, theta]
  - {<<: *clarabel, cases: [case1354pegase], problems: [opf]}
  - {<<: *clarabel, cases: [case_ACTIVSg2000], problems: [maxkcut]}
