import numpy as np

from sternum.signal import kernels
from sternum_dsp import bridge
from sternum_dsp.counts import GAP, NO_CONTACT


def test_each_channel_holds_its_last_sample_for_three_missed_ones_and_no_more():
    samples = [
        [GAP, 5, GAP, GAP, GAP, 6, GAP, GAP, GAP, GAP, 7],
        [-1, GAP, -2, NO_CONTACT, GAP, -3, -4, GAP, NO_CONTACT, GAP, -5],
    ]
    output, _ = kernels.run([(bridge.bridge_gaps, bridge.new_state(3, 2))], np.transpose(samples), 2, lambda k: k)
    assert output.T.tolist() == [
        [GAP, 5, 5, 5, 5, 6, 6, 6, 6, GAP, 7],
        [-1, -1, -2, NO_CONTACT, GAP, -3, -4, -4, NO_CONTACT, GAP, -5],
    ]
