from dctc_pre.model.program import ConicProgram, ConicSolution, Status
