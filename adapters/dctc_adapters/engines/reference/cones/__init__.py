"""The cones, each with its Nesterov–Todd scaling W, for which W⁻ᵀs = Wz = λ."""
