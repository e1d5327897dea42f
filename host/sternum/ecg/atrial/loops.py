"""The inner loops, compiled: a day of ECG is 8,640 windows. Signals are leads × samples, and positions fractional."""

import statistics

import numpy as np
from numba import njit

from sternum.model.arrays import Flags, Floats, Ints

_FEW_PAIRS = 0.03


@njit(cache=True)
def resampled_slopes(signals: Floats, step: float) -> Floats:
    """The change per `step` samples of `signals` (samples × leads), averaged over two steps.

    At 100 steps a second the average nulls 50 Hz and leaves a sixth of 60 Hz. A missing sample spoils only its own
    neighbourhood.
    """
    samples, leads = signals.shape
    count = int(samples / step)
    slopes = np.zeros((leads, count))
    means = np.zeros(count)
    for lead in range(leads):
        for i in range(count):
            start, end = max((i - 0.5) * step + 0.5, 0.0), min((i + 0.5) * step + 0.5, samples)
            first = signals[int(start), lead]  # summing from here keeps a constant exactly constant
            total = 0.0
            for j in range(int(start) + 1, int(np.ceil(end))):
                total += (signals[j, lead] - first) * min(end - j, 1.0)
            means[i] = first + total / (end - start)
        for i in range(1, count - 1):
            slopes[lead, i] = (means[i + 1] - means[i - 1]) / 2
    return slopes


@njit(cache=True, fastmath=True)
def correlate(signals: Floats, weights: Floats) -> Floats:
    """Each lead under the centred `weights`, with zeros beyond the ends."""
    leads, count = signals.shape
    output = np.zeros((leads, count))
    for lead in range(leads):
        for k in range(len(weights)):
            shift = k - len(weights) // 2
            target = output[lead, max(-shift, 0) : max(count - max(shift, 0), 0)]
            source = signals[lead, max(shift, 0) :]
            for i in range(len(target)):
                target[i] += weights[k] * source[i]
    return output


@njit(cache=True)
def subtract(signals: Floats, positions: Floats, wave: Floats, length: int, fade: int, free: Flags) -> Floats:
    """`signals` less `wave` from each position on, where they are `free`. The wave fades out by `length`."""
    leads, count = signals.shape
    length = min(length, wave.shape[1] - 1)
    rest = signals.copy()
    for k in range(len(positions)):
        whole = int(np.ceil(positions[k]))
        part = whole - positions[k]
        for i in range(max(-whole, 0), min(length, count - whole)):
            share = min((length - i - part) / fade, 1.0) * free[whole + i]
            for lead in range(leads):
                value = (1 - part) * wave[lead, i] + part * wave[lead, i + 1]
                rest[lead, whole + i] = signals[lead, whole + i] - share * value
    return rest


@njit(cache=True, fastmath=True)
def match(signals: Floats, wave: Floats) -> tuple[Floats, Floats]:
    """Wherever the middle of `wave` is put: the multiple of it that fits best, and the cosine between the two."""
    leads, count = signals.shape
    length = wave.shape[1]
    products, energies, own = np.zeros(count), np.zeros(count), 1e-30
    for lead in range(leads):
        for k in range(length):
            weight = wave[lead, k]
            own += weight * weight
            shift = k - length // 2
            first, last = max(-shift, 0), max(count - max(shift, 0), 0)
            product, energy, source = products[first:last], energies[first:last], signals[lead, max(shift, 0) :]
            for i in range(len(product)):
                product[i] += weight * source[i]
                energy[i] += source[i] * source[i]
    for i in range(count):
        energies[i] = products[i] / np.sqrt(energies[i] * own + 1e-30)
        products[i] /= own
    return products, energies


@njit(cache=True, fastmath=True)
def lagged_products(signals: Floats, seen: Flags, lags: int) -> tuple[Floats, Floats]:
    """Per lead and lag, over the pairs of samples that are both `seen`: the sum of products, and of mean squares.

    Each lag gets a little of the whole energy besides, so that one with few pairs counts for little.
    """
    leads, count = signals.shape
    products, energies = np.zeros((leads, lags)), np.zeros((leads, lags))
    values, squares = np.zeros(count, np.float32), np.zeros(count + 1)  # the squares as a running sum
    edges, found = np.zeros(count + 1, np.int64), 0  # where each run of seen samples starts and ends
    for i in range(count + 1):
        if (i < count and seen[i]) != (found % 2 == 1):
            edges[found] = i
            found += 1
    for lead in range(leads):
        for i in range(count):
            values[i] = signals[lead, i] * seen[i]
            squares[i + 1] = squares[i] + values[i] * values[i]
        for lag in range(min(lags, count)):
            later, product, energy = values[lag:], np.float32(0), 0.0
            for i in range(len(later)):
                product += values[i] * later[i]
            for k in range(found):
                energy = squares[max(edges[k] - lag, 0)] + squares[min(edges[k] + lag, count)] - energy
            products[lead, lag], energies[lead, lag] = product, energy / 2 + _FEW_PAIRS * squares[count] + 1e-30
    return products, energies


@njit(cache=True, fastmath=True)
def humps(slopes: Floats, reach: int) -> Floats:
    """How far each sample stands out, up or down, from both samples `reach` away; root mean square over the leads.

    A slope, a step and the corner at the end of a T wave all give zero.
    """
    leads, count = slopes.shape
    heights, levels = np.zeros(count), np.zeros(count + 2 * reach + 1)
    before, left, right, after = levels, levels[reach:], levels[reach + 1 :], levels[2 * reach + 1 :]
    for lead in range(leads):
        for i in range(count + reach):
            right[i] = left[i] + (slopes[lead, i] if i < count else 0.0)
        for i in range(count):
            level = (left[i] + right[i]) / 2
            up, down = level - before[i], level - after[i]
            heights[i] += min(up * up, down * down) * (up * down > 0)
    for i in range(count):
        heights[i] = np.sqrt(heights[i] / leads)
    return heights


@njit(cache=True)
def median_piece(pieces: Floats) -> Floats:
    """At each sample, of the pieces that are not NaN there; zero if fewer than three."""
    count, leads, length = pieces.shape
    middles, ordered = np.zeros((leads, length)), np.zeros(count)
    for lead in range(leads):
        for i in range(length):
            known = 0
            for piece in range(count):
                value = pieces[piece, lead, i]
                if value == value:
                    for k in range(known):  # an insertion without branches
                        ordered[k], value = min(ordered[k], value), max(ordered[k], value)
                    ordered[known] = value
                    known += 1
            if known >= 3:
                middles[lead, i] = (ordered[(known - 1) // 2] + ordered[known // 2]) / 2
    return middles


@njit(cache=True)
def spread(pieces: Floats, typical: Floats, first: int) -> Floats:
    """Leads × 1: by how much the median piece differs from `typical` from `first` on, as a root mean square."""
    count, leads, length = pieces.shape
    differences = np.zeros((count, leads, 1))
    for piece in range(count):
        for lead in range(leads):
            total = 0.0
            for i in range(first, length):
                total += (pieces[piece, lead, i] - typical[lead, i]) ** 2
            differences[piece, lead, 0] = np.sqrt(total / (length - first))
    return median_piece(differences)


@njit(cache=True, fastmath=True)
def cosines(pieces: Floats) -> Floats:
    """Between every two pieces."""
    count, leads, length = pieces.shape
    products = np.zeros((count, count))
    for one in range(count):
        for other in range(one, -1, -1):
            total = 1e-30
            for lead in range(leads):
                for i in range(length):
                    total += pieces[one, lead, i] * pieces[other, lead, i]
            products[other, one] = total
    table = np.zeros((count, count))
    for one in range(count):
        for other in range(one + 1):
            cosine = products[other, one] / np.sqrt(products[one, one] * products[other, other])
            table[one, other] = table[other, one] = cosine
    return table


def median(values: Floats) -> float:
    """For a dozen values, `np.median` takes twenty times as long."""
    return statistics.median(values.tolist())


def gaussian(width: float) -> Floats:
    reach = round(3 * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return weights / weights.sum()


def curvature(width: float) -> Floats:
    """Weights that turn slopes into curvature, in which a P wave outweighs a T wave."""
    return -np.gradient(np.pad(gaussian(width), 1))


CURVE = curvature(1.1)


def peaks(values: Floats) -> Ints:
    return ((values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:])).nonzero()[0] + 1


def strongest(places: Ints, strengths: Floats, closest: int, most: int | None = None) -> list[int]:
    """In order of strength, leaving out each that is within `closest` of a stronger one."""
    kept, taken = [], bytearray(len(strengths) + 2 * closest)
    for place in places[(-strengths[places]).argsort()].tolist():
        if not taken[place + closest]:
            kept.append(place)
            if len(kept) == most:
                break
            taken[place : place + 2 * closest] = b"\1" * (2 * closest)
    return kept
