# A solver that is not installed, or has no licence, is marked skipped.
version: 1
title: Solvers on the same programs
cases: [case30, case118, case300, case1354pegase]
problems: [maxkcut, theta]
limits: {seconds: 120}
sweeps:
  - formulations: [condensed]
    solvers: [reference, clarabel, scs, mosek, copt]
  # The solver's own decomposition, of the problem as it stands.
  - formulations: [unconverted]
    solvers:
      - name: clarabel
        label: clarabel, own decomposition
        options: {chordal_decomposition_enable: true, chordal_decomposition_merge_method: none}
