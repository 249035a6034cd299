"""Fitting one of the verifier's networks: two hidden layers and two outputs, of which each example teaches one."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from dotrack.core.arrays import Array, Floats32
from dotrack.core.tracking.model import Layer, Network
from dotrack.core.tracking.terms.cues import COLUMNS, DISTINCTNESS
from dotrack.trainers.verifier.examples import Examples
from dotrack.trainers.verifier.shapes import Rng

_WIDTHS = 96, 48, 2
_BATCH, _EPOCHS = 512, 24
_RATE, _DECAY = 0.003, 0.25
CUE_NOISE = 0.25
"""In each cue's deviations. Real sensors differ from simulated ones, so no fine detail of a cue is to be relied on."""
_SHAPE_NOISE = 0.7
"""For the cues of the model's own shape, from which the network would else learn its hundred shapes by heart."""


def log_odds(network: Network, cues: Floats32) -> Floats32:
    """(N, F) -> (N, 2), as `verify` computes it."""
    return _activations(list(network), cues)[-1]


def fit_network(examples: Examples, rng: Rng, report: Callable[[float], None], jitter: float = CUE_NOISE) -> Network:
    """Minimise the cross-entropy by AdamW, with a rate that falls to nothing.

    An example with a better need only come out lower than that. A label of NaN teaches nothing.
    """
    cues, _, labels, betters, outputs, *_ = examples
    taught = np.flatnonzero(~np.isnan(labels))
    mean, deviation = cues.mean(axis=0), cues.std(axis=0) + np.float32(0.03)
    layers = [
        Layer(rng.standard_normal((width, inputs), np.float32) / np.float32(inputs**0.5), np.zeros(width, np.float32))
        for inputs, width in itertools.pairwise((cues.shape[1], *_WIDTHS))
    ]
    optimiser, batches = _AdamW([array for layer in layers for array in layer]), max(len(taught) // _BATCH, 1)
    amounts = np.where(np.arange(cues.shape[1]) // COLUMNS == DISTINCTNESS, _SHAPE_NOISE, jitter) * cues.any(axis=0)
    noise = amounts.astype(np.float32) * rng.standard_normal((64 * _BATCH, cues.shape[1]), np.float32)
    for epoch in range(_EPOCHS):
        report(epoch / _EPOCHS)
        for index, own in enumerate(np.array_split(rng.permutation(taught), batches)):
            paired = np.flatnonzero(betters[own])
            rows = np.r_[own, (own + betters[own])[paired]]
            drawn = noise[rng.integers(60 * _BATCH) :][np.r_[: len(own), paired]]
            *values, predicted = _activations(layers, (cues[rows] - mean) / deviation + drawn)
            errors = _errors(predicted, labels[own], outputs[rows], paired)
            optimiser.step(_gradients(layers, values, errors), _RATE * (1 - (epoch + index / batches) / _EPOCHS))
    weights = layers[0].weights / deviation * cues.any(axis=0)
    return Layer(weights, layers[0].biases - weights @ mean), layers[1], layers[2]


def averaged(networks: Sequence[Network]) -> Network:
    """One that gives the mean of their log-odds. Where no example has been, each errs in a way of its own."""
    first, second, last = (tuple(zip(*layers, strict=True)) for layers in zip(*networks, strict=True))
    return (
        Layer(np.vstack(first[0]), np.hstack(first[1])),
        Layer(block_diag(*second[0]), np.hstack(second[1])),
        Layer(np.hstack(last[0]) / np.float32(len(networks)), np.mean(last[1], axis=0)),
    )


def _activations(layers: list[Layer], inputs: Floats32) -> list[Floats32]:
    values = [inputs]
    for layer in layers:
        sums = values[-1] @ layer.weights.T + layer.biases
        values.append(sums if layer is layers[-1] else np.maximum(sums, np.float32(0)))
    return values


def _errors(predicted: Floats32, labels: Array, outputs: Array, paired: Array) -> Floats32:
    """The loss's derivatives by the outputs. The rows after the labelled ones are the betters of the `paired`."""
    rows, errors = np.arange(len(predicted)), np.zeros_like(predicted)
    own, betters = np.split(predicted[rows, outputs], [len(labels)])
    own[paired] -= betters
    slopes = (expit(own) - labels) / len(labels)
    errors[rows, outputs] = np.r_[slopes, -slopes[paired]]
    return errors


def _gradients(layers: list[Layer], values: list[Floats32], errors: Floats32) -> list[Floats32]:
    """Of each layer's weights and biases, in order, from what went into each."""
    gradients: list[Floats32] = []
    for layer, value in zip(layers[::-1], values[::-1], strict=True):
        gradients[:0] = errors.T @ value, errors.sum(axis=0)
        if layer is not layers[0]:
            errors = (errors @ layer.weights) * (value > 0)
    return gradients


class _AdamW:
    def __init__(self, arrays: list[Floats32]) -> None:
        self._arrays, self._steps = arrays, 0
        self._moments = [(np.zeros_like(each), np.zeros_like(each)) for each in arrays]

    def step(self, gradients: list[Floats32], rate: float) -> None:
        """Changes the arrays in place."""
        self._steps += 1
        unbiased_rate = rate * (1 - 0.999**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        for array, gradient, (mean, square) in zip(self._arrays, gradients, self._moments, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.001 * (gradient * gradient - square)
            array -= unbiased_rate * mean / (np.sqrt(square) + 1e-8) + rate * _DECAY * array
