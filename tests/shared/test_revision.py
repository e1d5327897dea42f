"""A host checks a board bit for bit only if both have the same `REVISION`, so one revision has one behaviour.

After raising it, store the new digests with `python -m tests.shared.test_revision`.
"""

import json
import sys
from pathlib import Path
from zlib import crc32

import numpy as np

from sternum.signal import kernels
from sternum_dsp import REVISION
from sternum_dsp.counts import GAP, NO_CONTACT
from sternum_dsp.pipelines import cushion, emg, motion, wearable

STORED = Path(__file__).parent / "stored"
# The stages, a signal of the synthetic subject that is stored so that it stays the same, and its channels.
CASES = {
    "published": (lambda: wearable.stages(1, "published"), "ecg", 1),
    "one lead": (lambda: wearable.stages(1, "default"), "ecg", 1),
    "two leads": (lambda: wearable.stages(2, "default"), "ecg", 2),
    "cushion": (lambda: cushion.stages(1, "default"), "cushion", 1),
    "emg": (lambda: emg.stages(1, "default"), "emg", 1),
    "motion": (motion.stages, "motion", 3),
}


def with_faults(clean):
    """Parts that take a kernel through changes of gain, noise of every size, holes, a flat line and the rails."""
    ticks = np.arange(clean.size).reshape(clean.shape)
    noise = ticks**2 * 7919 % 100_003 % 401 - 200
    holes = np.select([ticks % 997 < 2, ticks % 5003 < 400], [GAP, NO_CONTACT], clean)
    noisy = [clean + noise * size // 8 for size in (1, 3, 6, 9, 14, 30)]
    parts = [clean, clean // 5, -3 * clean, *noisy, 0 * clean, noise // 50, 9 * noise + 2000, clean]
    return [*(part.clip(-2048, 2047) for part in parts), holes, clean]


def digest(make_stages, signal, channels):
    with np.load(STORED / "inputs.npz") as inputs:
        clean = inputs[signal][:, :channels].astype(np.int64)
    stages, total = make_stages(), 0
    stream = kernels.Stream(stages)
    for part in with_faults(clean):
        for values in (stream.feed(part), *(state for _, state in stages)):
            total = crc32(values.tobytes(), total)
    return crc32(stream.events().tobytes(), total)


def compare():
    """The present digests, the stored ones, and the cases that have changed without a higher revision."""
    found = {"revision": REVISION} | {name: digest(*case) for name, case in CASES.items()}
    stored = json.loads((STORED / "digests.json").read_text("utf-8"))
    changed = [name for name in CASES if stored.get(name, found[name]) != found[name]]
    return found, stored, changed if stored["revision"] >= REVISION else []


def test_outputs_and_states_change_only_with_the_revision():
    found, stored, changed = compare()
    assert not changed, "raise REVISION in sternum_dsp/__init__.py"
    assert found == stored, "run `python -m tests.shared.test_revision`"


if __name__ == "__main__":
    found, _, changed = compare()
    if changed:
        sys.exit(f"{', '.join(changed)} changed: raise REVISION in sternum_dsp/__init__.py first")
    (STORED / "digests.json").write_text(json.dumps(found, indent=2) + "\n", "utf-8")
