"""Exact log likelihoods, up to a constant, of the models whose floors would take tsbench long.

Each takes parameters in rows, in the prior's order, and a record with a column for each channel.
"""

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

SAMPLE_TIME = 2.0
BLOCK_NOISE = 0.001
SENSOR_NOISE = 0.04
# The grid of log variances, in stationary standard deviations each way, and its step in those of a shock.
GRID_REACH = 4.8
GRID_STEP = 1.2
LANES = 8


@numba.njit(fastmath=True, nogil=True)
def heater(thetas: Array, record: Array) -> Array:
    """The Kalman filter on the exact discretisation, from a known state of 0."""
    logs = np.zeros(len(thetas))
    for row in range(len(thetas)):
        gain, tau, lag = thetas[row]
        block_pole = np.exp(-SAMPLE_TIME / tau)
        sensor_pole = np.exp(-SAMPLE_TIME / lag)
        coupling = tau / (tau - lag) * (block_pole - sensor_pole)
        block = sensor = block_variance = covariance = sensor_variance = 0.0
        relative_determinant = 1.0
        for sample in range(len(record)):
            innovation = record[sample, 1] - sensor
            precision = 1 / (sensor_variance + SENSOR_NOISE)
            logs[row] -= 0.5 * innovation**2 * precision
            relative_determinant *= 1 + sensor_variance / SENSOR_NOISE

            block += covariance * precision * innovation
            sensor += sensor_variance * precision * innovation
            block_variance -= covariance**2 * precision
            covariance *= SENSOR_NOISE * precision
            sensor_variance *= SENSOR_NOISE * precision

            drive = gain * record[sample, 0]
            sensor = drive + coupling * (block - drive) + sensor_pole * (sensor - drive)
            block = drive + block_pole * (block - drive)
            with_block = coupling * block_variance + sensor_pole * covariance
            with_sensor = coupling * covariance + sensor_pole * sensor_variance
            sensor_variance = coupling * with_block + sensor_pole * with_sensor
            covariance = block_pole * with_block
            block_variance = block_pole**2 * block_variance + BLOCK_NOISE
        logs[row] -= 0.5 * np.log(relative_determinant)
    return logs


@numba.njit(fastmath=True, inline="always", error_model="numpy")
def decay(value: float) -> float:
    """exp(−value), within 10⁻⁴ of itself from 0 to 10, in a form that the compiler can vectorise."""
    part = min(value, 200.0) / 64
    root = 1 + part * (1 + part * (1 / 2 + part * (1 / 6 + part / 24)))
    return 1 / root**64


@numba.njit(fastmath=True, nogil=True, error_model="numpy")
def volatility(thetas: Array, record: Array) -> Array:
    """A filter on a grid of the log variance, from its stationary law."""
    logs = np.zeros(len(thetas))
    for row in range(len(thetas)):
        phi, sigma, beta = thetas[row]
        spread = sigma / np.sqrt(1 - phi**2)
        cells = LANES * int(np.ceil((2 * GRID_REACH * spread / (GRID_STEP * sigma) + 1) / LANES))
        grid = np.linspace(-GRID_REACH * spread, GRID_REACH * spread, cells)
        transition = np.exp(-0.5 * ((grid.reshape(1, -1) - phi * grid.reshape(-1, 1)) / sigma) ** 2)
        transition /= transition.sum(axis=1).reshape(-1, 1)
        inverse_scales = np.exp(-grid / 2) / beta
        predicted = np.exp(-0.5 * (grid / spread) ** 2)
        predicted /= predicted.sum()
        filtered = np.empty(cells)
        for sample in range(len(record)):
            value = record[sample, 0]
            evidence = 0.0
            for cell in range(cells):
                density = inverse_scales[cell] * decay(0.5 * (value * inverse_scales[cell]) ** 2)
                filtered[cell] = predicted[cell] * density
                evidence += filtered[cell]
            logs[row] += np.log(evidence)
            for cell in range(cells):
                filtered[cell] /= evidence
            np.dot(filtered, transition, predicted)
    return logs
