"""What flows in the branches at some voltages, and which of their limits bind."""

from typing import Any

import numpy as np

from dctc.power.model.flows import End
from dctc.power.model.network import Network
from dctc_pre.support.arrays import Floats, Numbers

# A limit binds if its slack is below this: as a share of a rating, or in radians.
_BINDING = 1e-5


def end_powers(network: Network, voltages: Numbers) -> Numbers:
    """The complex power into each branch, per unit: a row for each end."""
    ends = End.of(network)
    return np.array([voltages[end.near] * end.currents(voltages).conj() for end in ends])


def end_loads(network: Network, voltages: Numbers) -> Floats:
    """What the ratings limit: the apparent power at each end, or in pandapower the current."""
    if network.case.limits_current:
        return np.abs([end.currents(voltages) for end in End.of(network)])
    return np.abs(end_powers(network, voltages))


def branch_angles(network: Network, voltages: Numbers) -> Floats:
    f, t = network.ends
    return np.asarray(np.angle(voltages[f] * voltages[t].conj()))


def branch_table(network: Network, voltages: Numbers) -> dict[str, Any]:
    case, (f, t), loads = network.case, network.ends, end_loads(network, voltages)
    sent, back = case.base_mva * end_powers(network, voltages)
    full = network.end_rates
    if case.nominal_rates is not None:
        full = case.nominal_rates[:, network.branch_rows] / case.base_mva
    angles, (low, high) = branch_angles(network, voltages), network.angle_limits
    limits = np.select(
        [
            (loads >= (1 - _BINDING) * network.end_rates).any(axis=0),
            angles <= low + _BINDING,
            angles >= high - _BINDING,
        ],
        ["current" if case.limits_current else "rating", "angmin", "angmax"],
        "",
    )
    return {
        "branch": network.branch_rows + 1,
        "from_bus": network.numbers[f],
        "to_bus": network.numbers[t],
        "p_from_mw": sent.real,
        "q_from_mvar": sent.imag,
        "p_to_mw": back.real,
        "q_to_mvar": back.imag,
        "loading_percent": np.where(
            np.isinf(full).all(axis=0), np.nan, 100 * (loads / full).max(axis=0)
        ),
        "binding": limits != "",
        "limit": limits,
    }
