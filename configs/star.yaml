# The paper's star: the normal matrix of ctc is dense, and that of dual-ctc is a tree.
version: 1
title: The star example
problems: [star]
repeats: 3
sweeps:
  - {cases: [100, 300, 1000, 3000], formulations: [ctc]}
  - {cases: [100, 300, 1000, 3000, 10000, 30000], formulations: [dual-ctc, dual-ctc-aux, condensed]}
