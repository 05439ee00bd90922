version: 1
title: Every key
cases: [small.dat-s]
problems: [{name: sdp}]
formulations: [condensed]
solvers: [{name: reference, label: ours, options: {factorization: multifrontal}}]
options: {tol: 1e-8, ordering: minimum-fill, equalities: zero, max_iterations: 50, time_limit: 60}
limits: {seconds: 600, memory_gb: 8}
sweeps: [{threads: 1, repeats: 2}]
