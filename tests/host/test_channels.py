import numpy as np
import pytest

from sternum import Recording, SternumError
from sternum.channels import choose, of_kind

ECG_NAMES = (
    "ECG|ekg|ECG2|EKG1-REF|EEG EKG1-REF|MLII|V5|V|aVR|iii|Lead I|lead_II|Lead 2|CM5|MCL1|V4R|V2-V3|rawEcg|ECG_Raw"
    "|ECG - ECG100C|ECG, X, RSPEC-R|ecg_measurement|Channel 1 (ECG)|II (mV)|ЭКГ|ＥＣＧ"
)
OTHER_NAMES = (
    "Resp rate|Blood flow|Electrode impedance"
    "|Pleth|EEG Fpz-Cz|C3-A2|O1|EOG left|Accel Channel 0|acc_x|ax|SpO2|ABP|HR|RR-interval|ECG_Rate|ECG_R_Peaks"
    "|ECG quality|heartRate|timestamp|Sample Index|EDA|Lead off"
)


def recording(*names, **labels):
    return Recording(np.zeros((1, len(names))), 250, names, **labels)


@pytest.mark.parametrize("name", ECG_NAMES.split("|"))
def test_the_ecg_is_found_under_its_usual_names(name):
    assert choose(recording("RESP", "unknown", name, "EMG", "BCG"), None, ()) == ("ecg", [2])


@pytest.mark.parametrize("name", OTHER_NAMES.split("|"))
def test_another_kind_is_not_an_ecg_even_alone(name):
    for kind in (None, "ecg"):
        with pytest.raises(SternumError, match="`channels=`"):
            choose(recording(name), kind, ())


@pytest.mark.parametrize("name", ["value", "A0", "CH1", "voltage", "EXG Channel 0"])
def test_a_lone_channel_of_no_known_kind_is_an_ecg_or_what_kind_says(name):
    assert choose(recording(name), None, ()) == ("ecg", [0])
    assert choose(recording(name), "emg", ()) == ("emg", [0])


def test_sensor_types_and_units_count():
    assert choose(recording("A1", "A2", "O1", sensors=["EMGBIT", "ACCBIT", "ECGBIT"]), None, ()) == ("ecg", [2])
    with pytest.raises(SternumError):
        choose(recording("CH1", units=["mmHg"]), None, ())


@pytest.mark.parametrize(
    ("kind", "channels", "chosen"),
    [
        (None, (), ("ecg", [1, 4])),
        ("bcg", (), ("bcg", [0])),
        ("emg", (), ("emg", [2])),
        (None, ["bcg"], ("bcg", [0])),
        (None, ["EMGDI", "flow"], ("emg", [2, 3])),
        (None, [2], ("emg", [2])),
        (None, ["4", "ii", "V5"], ("ecg", [4, 1])),
        (None, ["aux [mV]"], ("ecg", [5])),
        ("bcg", ["II"], ("bcg", [1])),
    ],
)
def test_kind_and_channel_decide(kind, channels, chosen):
    assert choose(recording("BCG", "II", "EMGdi", "FLOW", "V5", "Aux"), kind, channels) == chosen


def test_without_an_ecg_the_other_kinds_are_taken():
    assert choose(recording("RESP", "Respiratory EMG"), None, ()) == ("emg", [1])
    assert choose(recording("Pressure"), "bcg", ()) == ("bcg", [0])


def test_a_given_kind_stands_for_every_channel_whose_labels_say_nothing():
    assert choose(recording("CH1", "RESP", "CH2"), "emg", ()) == ("emg", [0, 2])


def test_flow_is_a_kind():
    assert of_kind(recording("Airflow", "EMG", "Nasal flow", "overflow"), "flow") == [0, 2]


def test_a_name_comes_before_an_index():
    assert choose(recording("1", "2"), None, ["1"]) == ("ecg", [0])
    assert choose(recording("1", "2"), None, [1]) == ("ecg", [1])


@pytest.mark.parametrize("channels", [(), ["CH9"], ["2"], [-1]])
def test_a_doubt_lists_the_channels(channels):
    with pytest.raises(SternumError, match=r"`channels=`.* 0 'CH1', 1 'CH2'$"):
        choose(recording("CH1", "CH2"), None, channels)


def test_channels_of_two_kinds_need_a_kind():
    with pytest.raises(SternumError, match="ECG and EMG"):
        choose(recording("ECG", "EMG"), None, ["ECG", "EMG"])


@pytest.mark.parametrize("name", ["RESP", "RSP", "Airflow", "Thermistor", "Nasal pressure", "Thorax", "Belt"])
def test_a_breathing_channel_is_analysed_only_where_there_is_no_other_kind(name):
    assert choose(recording("SpO2", name), None, ()) == ("resp", [1])
    assert choose(recording("II", name), None, [name]) == choose(recording("II", name), "resp", ()) == ("resp", [1])
    for other, kind in (("II", "ecg"), ("BCG", "bcg"), ("EMGdi", "emg")):
        assert choose(recording(name, other), None, ()) == (kind, [1])


def test_a_lead_named_for_its_place_stays_an_ecg():
    assert choose(recording("Chest"), None, ()) == ("ecg", [0])
    assert choose(recording("Thorax_1", "Abdomen_1", units=["uV", "uV"]), None, ["Abdomen_1"]) == ("ecg", [1])
    assert choose(recording("Chest"), "resp", ()) == ("resp", [0])
