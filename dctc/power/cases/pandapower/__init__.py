"""A pandapower network as a case. Only the admittances come from pandapower itself."""
