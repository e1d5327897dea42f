"""Who is held out of all fitting."""

import pytest

from sternum.evaluation.split import for_fitting, held_out, people


@pytest.mark.parametrize("name", ["mitdb", "svdb", "exercise", "cinc2017", "rhythm12", "bidmc", "apnea-rr", "dsads"])
def test_a_third_of_the_people_are_held_out_and_nobody_is_on_both_sides(data, name):
    owners = people(data / name)
    scored, fitted = ({owners[record] for record in side(data / name)} for side in (held_out, for_fitting))
    assert not scored & fitted
    assert len(scored) == round(len(set(owners.values())) / 3)


def test_people_are_told_by_label_header_and_name(data):
    assert len(set(people(data / "exercise").values())) == 3
    assert len(set(people(data / "bidmc").values())) == 23
    assert people(data / "rhythm12")[data / "rhythm12" / "00008_hr"] == "ptbxl-11275"


def test_the_noise_stress_patient_is_held_out_of_both_sets(data):
    assert data / "mitdb" / "118" in held_out(data / "mitdb")
    assert not any(record.name.startswith("118") for record in for_fitting(data / "nstdb"))


def test_a_set_of_one_person_is_only_scored(data):
    assert for_fitting(data / "oxsteps") == []
