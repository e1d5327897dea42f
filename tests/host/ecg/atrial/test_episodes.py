from dataclasses import replace

import numpy as np
import pytest

from sternum.ecg.atrial.episodes import join
from sternum.evaluation.atrial import class_of
from sternum.model.results import Atrial
from tests.host.ecg.atrial.strips import examine, person

WINDOWS = {
    "c": Atrial("coupled", False),
    "u": Atrial("uncoupled", False),
    "f": Atrial("flutter", False, flutter_period_ms=200),
    "i": Atrial("none", True),
    "n": Atrial("none", False),
    "?": Atrial(),
}


def test_a_changing_rhythm_gives_an_episode_for_each():
    parts = [person(rhythm, seconds) for rhythm, seconds in [("sinus", 40), ("fibrillation", 60), ("flutter-4:1", 50)]]
    beats_s = np.concatenate([part.beats_s + start_s for part, start_s in zip(parts, (0, 40, 100), strict=True)])
    atrial = examine(replace(parts[0], signals=np.vstack([part.signals for part in parts]), beats_s=beats_s))
    episodes = [(episode.start_s, episode.end_s, class_of(episode)) for episode in atrial.episodes]
    assert episodes == [(0, 40, "coupled"), (40, 100, "fibrillation"), (100, 150, "flutter")]
    assert class_of(atrial) == "fibrillation"
    assert atrial.p_waves_s == pytest.approx(parts[0].p_waves_s, abs=0.02)
    assert atrial.flutter_period_ms == pytest.approx(210, abs=5)


@pytest.mark.parametrize(
    ("seen", "reported"),
    [
        ("ccicc", "cc?cc"),
        ("cciicc", "cciicc"),
        ("ccucc", "ccucc"),
        ("iiiffiii", "iiiiiiii"),
        ("ffiff", "fffff"),
        ("iiiiffff", "iiiiffff"),
        ("iinii", "iiiii"),
        ("ii?ii", "ii?ii"),
    ],
)
def test_lone_windows_give_way_to_their_neighbours(seen, reported):
    atrial = join(range(len(seen) + 1), [WINDOWS[letter] for letter in seen])
    classes = [class_of(episode) for episode in atrial.episodes for _ in range(episode.end_s - episode.start_s)]
    assert classes == [class_of(WINDOWS[letter]) for letter in reported]


def test_unknown_windows_do_not_outvote_known_ones():
    assert join([0, 10, 20, 30], [WINDOWS[letter] for letter in "??c"]).activity == "coupled"


def test_a_p_wave_on_the_edge_of_two_windows_counts_once():
    windows = [Atrial("coupled", False, np.array(times_s)) for times_s in ([9, 9.998], [10.002, 11])]
    assert join([0, 10, 20], windows).p_waves_s.tolist() == [9, 9.998, 11]
