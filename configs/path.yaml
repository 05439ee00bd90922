# The paper's path: its one constraint makes dual-ctc dense, and auxiliary variables mend that.
version: 1
title: The path example
problems: [path]
repeats: 3
sweeps:
  - {cases: [100, 300, 1000], formulations: [dual-ctc]}
  - {cases: [100, 300, 1000, 3000, 10000, 30000], formulations: [ctc, dual-ctc-aux, condensed]}
