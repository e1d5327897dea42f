"""Each band's signal level, noise level and weight, and the spatial velocity that they make of the envelopes.

A band's weight is the square of its signal-to-noise ratio, up to a ceiling, so a dead or noisy lead drops out and
clean ones share alike. Heights are Q8 of the usual beat's. The noise level is the running median of the
envelope, which the beats hardly move.

Input: envelopes below 2^26. Each is shifted until its signal level has 8 bits and clamped to 14, and the weights add
up to at most 2^11, so no sum leaves 26 bits. No delay.
"""

from sternum_dsp.viper import const, micropython, ptr32

_RING_STEPS = const(256)  # these two as in `bands`
_BATCH_STEPS = const(8)
_READINGS = const(15)  # of the noise: several beats, yet quick enough for a burst of noise
_READING_STEPS = const(16)  # between two of them
_FAINTEST = const(128)  # the envelope of an R wave of about 4 counts
_LARGEST = const(1 << 14)  # of a shifted envelope
_CLEAN_Q8 = const(21)  # noise below a twelfth of the signal does no harm, so it earns no more weight
_FOUR_Q8 = const(1024)  # where a ratio to the signal level stops
_ROUNDING_NOISE = const(8)  # in an envelope: no band is cleaner than its own rounding

_BANDS = const(0)
_ENVELOPES = const(_BANDS + 1)
_FIRST_BAND = const(_ENVELOPES + 1)
# For each band:
_SIGNAL = const(0)
_SHARE = const(_SIGNAL + 1)  # of the weights, Q8
_SHIFT = const(_SHARE + 1)  # leaves the signal level 8 bits
_GAIN = const(_SHIFT + 1)  # the share over the shifted signal level, Q10
_SORTED = const(_GAIN + 1)  # the last readings in rising order, then a value above them all
_NOISE = const(_SORTED + _READINGS // 2)
_BAND_SLOTS = const(_SORTED + _READINGS + 1)


def region(bands: int, envelopes: int) -> "list[int]":
    return [bands, envelopes] + ([_FAINTEST, 0, 0, 0] + [0] * _READINGS + [1 << 28]) * bands


@micropython.viper
def follow_noise(state: ptr32, base: int, head: int) -> int:
    """Give each band's running median its envelope at `head`; the reading that leaves is still in the ring.

    For so short a window, one pass with no branches is quicker than the search of `sternum_dsp.median`.
    """
    ring = state[base + _ENVELOPES]
    band = base + _FIRST_BAND
    for _ in range(state[base + _BANDS]):
        value = state[ring + head]
        leaving = state[ring + ((head - _READING_STEPS * _READINGS) & (_RING_STEPS - 1))]
        below = 0
        for i in range(_READINGS):
            kept = state[band + _SORTED + i]
            above = state[band + _SORTED + i + 1]
            kept = kept if kept < leaving else above
            placed = value if value < kept else kept
            state[band + _SORTED + i] = placed if placed > below else below
            below = kept
        ring += _RING_STEPS
        band += _BAND_SLOTS
    return 0


@micropython.viper
def is_silent(state: ptr32, base: int) -> int:
    """1 if every reading found nothing at all: the leads are missing or constant."""
    for band in range(state[base + _BANDS]):
        if state[base + band * _BAND_SLOTS + (_FIRST_BAND + _SORTED + _READINGS - 1)]:
            return 0
    return 1


@micropython.viper
def has_signal(state: ptr32, base: int, position: int) -> int:
    for band in range(state[base + _BANDS]):
        if state[state[base + _ENVELOPES] + band * _RING_STEPS + position]:
            return 1
    return 0


@micropython.viper
def weigh_bands(state: ptr32, base: int, head: int) -> int:
    """Set the weights, and return the height of the noise."""
    bands = state[base + _BANDS]
    ring = state[base + _ENVELOPES]
    total = 0
    band = base + _FIRST_BAND
    for _ in range(bands):
        signal = state[band + _SIGNAL]
        if bands > 2:
            # A lead that has died has little noise, but must not be taken for a clean one.
            recent = 0
            for reading in range(2 * _READINGS):
                envelope = state[ring + ((head - _BATCH_STEPS * reading) & (_RING_STEPS - 1))]
                if envelope > recent:
                    recent = envelope
            if 2 * recent < signal:
                signal = 2 * recent
        noise = state[band + _NOISE] + _ROUNDING_NOISE
        ratio = _FOUR_Q8 if noise >= 4 * signal else (noise << 4) // ((signal >> 4) + 1)
        share = (1 << 21) // (ratio * ratio + _CLEAN_Q8 * _CLEAN_Q8)
        state[band + _SHARE] = share
        total += share
        ring += _RING_STEPS
        band += _BAND_SLOTS

    scale = (1 << 24) // total
    total = 0
    band = base + _FIRST_BAND
    for _ in range(bands):
        signal = state[band + _SIGNAL]
        shift = state[band + _SHIFT]
        while signal >> shift > 255:
            shift += 1
        while signal >> shift < _FAINTEST:
            shift -= 1
        share = (state[band + _SHARE] * scale) >> 16
        state[band + _SHARE] = share
        state[band + _SHIFT] = shift
        state[band + _GAIN] = (share << 10) // (signal >> shift)
        noise = state[band + _NOISE] >> shift
        total += (noise if noise < _LARGEST else _LARGEST) * state[band + _GAIN]
        band += _BAND_SLOTS
    return total >> 10


@micropython.viper
def spatial_velocity(state: ptr32, base: int, start: int, out: int) -> int:
    """Write to slot `out` the weighted sums of the envelopes of the batch at `start`, in Q18."""
    for i in range(_BATCH_STEPS):
        state[out + i] = 0
    ring = state[base + _ENVELOPES] + start
    band = base + _FIRST_BAND
    for _ in range(state[base + _BANDS] >> 1):
        sharp_shift = state[band + _SHIFT] & 31
        sharp_gain = state[band + _GAIN]
        broad_shift = state[band + (_BAND_SLOTS + _SHIFT)] & 31
        broad_gain = state[band + (_BAND_SLOTS + _GAIN)]
        for i in range(_BATCH_STEPS):
            sharp = state[ring + i] >> sharp_shift
            broad = state[ring + _RING_STEPS + i] >> broad_shift
            sharp = (sharp if sharp < _LARGEST else _LARGEST) * sharp_gain
            state[out + i] = state[out + i] + sharp + (broad if broad < _LARGEST else _LARGEST) * broad_gain
        ring += 2 * _RING_STEPS
        band += 2 * _BAND_SLOTS
    return 0


@micropython.viper
def measure_height(state: ptr32, base: int, position: int) -> int:
    """The height at `position`: the weighted mean of the bands, raised halfway to that of the best of them.

    An ectopic beat may show in one lead or band only. A band that is silent has no say, and none counts for more than
    four times its level, so that a spike in a poor lead is not a beat.
    """
    end = base + _FIRST_BAND + state[base + _BANDS] * _BAND_SLOTS
    ring = state[base + _ENVELOPES] + position
    total = 0
    shares = 0
    heaviest = 1
    band = base + _FIRST_BAND
    while band < end:
        share = state[band + _SHARE]
        if state[ring] > 0:
            shares += share
            heaviest = share if share > heaviest else heaviest
        ring += _RING_STEPS
        band += _BAND_SLOTS

    ring = state[base + _ENVELOPES] + position
    best = 0
    band = base + _FIRST_BAND
    while band < end:
        envelope = state[ring] >> state[band + _SHIFT]
        weighted = ((envelope if envelope < _FOUR_Q8 else _FOUR_Q8) * state[band + _GAIN]) >> 2
        share = state[band + _SHARE]
        total += weighted if weighted < share << 10 else share << 10
        alone = (weighted if weighted < share << 8 else share << 8) // (
            share if 2 * share > heaviest else (heaviest + 1) >> 1
        )
        best = alone if alone > best else best
        ring += _RING_STEPS
        band += _BAND_SLOTS
    mean = total // (shares + 1)
    return (mean + best) >> 1 if best > mean else mean


@micropython.viper
def is_slow_wave(state: ptr32, base: int, position: int) -> int:
    """1 if the sharp bands hold less than half their usual share at `position`, as with a P or T wave."""
    balance = 0
    ring = state[base + _ENVELOPES] + position
    band = base + _FIRST_BAND
    for _ in range(state[base + _BANDS] >> 1):
        sharp = (state[ring] << 4) // ((state[band + _SIGNAL] >> 4) + 1)
        broad = (state[ring + _RING_STEPS] << 4) // ((state[band + (_BAND_SLOTS + _SIGNAL)] >> 4) + 1)
        share = state[band + _SHARE] + state[band + (_BAND_SLOTS + _SHARE)]
        balance += share * (2 * (sharp if sharp < _FOUR_Q8 else _FOUR_Q8) - (broad if broad < _FOUR_Q8 else _FOUR_Q8))
        ring += 2 * _RING_STEPS
        band += 2 * _BAND_SLOTS
    return 1 if balance < 0 else 0


def learn_signal(state: ptr32, base: int, position: int, shift: int) -> None:
    """Move each signal level 2^-shift of the way to the beat at `position`. An artefact counts as three beats tall."""
    ring = state[base + _ENVELOPES] + position
    band = base + _FIRST_BAND
    for _ in range(state[base + _BANDS]):
        signal = state[band + _SIGNAL]
        target = state[ring]
        target = target - (state[band + _NOISE] >> 1) if target > state[band + _NOISE] else target >> 1
        if shift and target > 3 * signal:
            target = 3 * signal
        state[band + _SIGNAL] = max(signal + ((target - signal) >> shift), _FAINTEST)
        ring += _RING_STEPS
        band += _BAND_SLOTS


@micropython.viper
def restart_signal(state: ptr32, base: int, head: int, steps: int) -> int:
    """Take each band's largest envelope of the last `steps` as its signal level."""
    ring = state[base + _ENVELOPES]
    for band in range(state[base + _BANDS]):
        largest = _FAINTEST
        for age in range(steps):
            envelope = state[ring + ((head - age) & (_RING_STEPS - 1))]
            if envelope > largest:
                largest = envelope
        state[base + _FIRST_BAND + band * _BAND_SLOTS + _SIGNAL] = largest
        ring += _RING_STEPS
    return 0


def best_lead(state: ptr32, base: int, present: int) -> int:
    """The lead to put marks on: the first by choice, and the `present` one until another is far better."""
    best = 0
    chosen = present
    for lead in range(state[base + _BANDS] >> 1):
        band = base + _FIRST_BAND + 2 * lead * _BAND_SLOTS
        share = state[band + _SHARE] + state[band + (_BAND_SLOTS + _SHARE)]
        share *= (4 if lead == present else 1) * (2 if lead == 0 else 1)
        if share > best:
            best = share
            chosen = lead
    return chosen


@micropython.viper
def band_share(state: ptr32, base: int, band: int) -> int:
    return state[base + _FIRST_BAND + band * _BAND_SLOTS + _SHARE]


@micropython.viper
def band_signal(state: ptr32, base: int, band: int) -> int:
    return state[base + _FIRST_BAND + band * _BAND_SLOTS + _SIGNAL]
