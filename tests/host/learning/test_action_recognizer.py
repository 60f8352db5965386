import numpy as np
import pytest

from benchmarks.action_accuracy import alphabet_percents, same_person_percents
from firmware_bridge.errors import InputError
from host.learning import ActionRecognizer
from tests.edge.actions.streams import trials


def made_up(seed, each=4, kinds=(0, 1, 2)):
    """Each kind has its own muscle and its own axis."""
    noise, labels = np.random.default_rng(seed).normal, np.repeat(kinds, each)
    wave = np.sin(np.linspace(0, np.pi, 50)) ** 2
    emg = noise(size=(len(labels), 4, 200)) * (1 + 8 * np.eye(4)[labels][..., None] * np.repeat(wave, 4))
    acc = 0.02 * noise(size=(len(labels), 3, 50)) + np.eye(4, 3)[labels][..., None] * wave
    return emg, acc, np.array(["reach", "lift", "turn", "grip"])[labels]


def test_signs_of_the_same_person(data):
    percent = {name: np.mean(same_person_percents(data / "actions", name)) for name in ("fused", "emg", "acc")}
    assert percent["fused"] >= 93
    assert percent["fused"] > max(percent["emg"], percent["acc"])


def test_the_alphabet_in_the_same_block(data):
    percent = {name: alphabet_percents(data / "actions", name)[0] for name in ("fused", "emg", "acc")}
    assert percent["fused"] >= 95
    assert percent["fused"] > max(percent["emg"], percent["acc"])


def test_untaught_signs_are_mostly_unknown_and_taught_ones_are_not(data):
    file = trials(data, "signs_person10", "train")
    taught, early = file["label"] < 6, file["repetition"] < 4
    emg, acc, labels = (file[key] for key in ("emg", "acc", "label"))
    recognizer = ActionRecognizer(200, 50).fit(emg[taught & early], acc[taught & early], labels[taught & early])
    unknown = np.array([answer is None for answer in recognizer.recognize(emg, acc)])
    assert unknown[~taught].mean() > 0.6
    assert unknown[taught & ~early].mean() < 0.2


@pytest.mark.parametrize("classifier", ["shrinkage-lda", "knn", "mlp", "svm"])
@pytest.mark.parametrize("signals", ["fused", "emg", "acc"])
def test_every_classifier_learns_from_every_signal_and_survives_storage(classifier, signals, tmp_path):
    emg, acc, labels = made_up(1)
    given = (None if signals == "acc" else emg, None if signals == "emg" else acc)
    recognizer = ActionRecognizer(200, 50, signals=signals, classifier=classifier).fit(*made_up(0))
    assert recognizer.predict(*given).tolist() == labels.tolist()
    recognizer.save(tmp_path / "model.json")
    np.testing.assert_array_equal(
        ActionRecognizer.load(tmp_path / "model.json").predict_proba(*given), recognizer.predict_proba(*given)
    )


def test_a_trial_is_judged_alone_whatever_is_predicted_beside_it():
    recognizer, (emg, acc, _) = ActionRecognizer(200, 50).fit(*made_up(0)), made_up(1)
    alone = recognizer.predict_proba(emg[:1], acc[:1])
    emg[1:] *= 1000
    np.testing.assert_allclose(recognizer.predict_proba(emg, acc)[:1], alone, rtol=1e-9)


def test_a_new_movement_is_unknown_but_predict_still_names_a_class():
    recognizer, (emg, acc, _) = ActionRecognizer(200, 50).fit(*made_up(0)), made_up(1, kinds=[3])
    assert recognizer.recognize(emg, acc) == [None] * 4
    assert set(recognizer.predict(emg, acc)) <= set(recognizer.classes)


@pytest.mark.parametrize("each", [1, 2])
def test_very_few_examples_of_unequal_length_with_a_dead_channel(each):
    def spoilt(emg, acc, labels):
        emg[:, 3] = 0
        return [one[:, : 200 - 4 * at] for at, one in enumerate(emg)], acc, labels

    emg, acc, labels = spoilt(*made_up(1))
    assert ActionRecognizer(200, 50).fit(*spoilt(*made_up(0, each))).predict(emg, acc).tolist() == labels.tolist()


def test_bad_input_is_named():
    emg, acc, labels = made_up(0)
    fitted = ActionRecognizer(200, 50).fit(emg, acc, labels)
    for call, message in [
        (lambda: ActionRecognizer(0, 50), "sEMG rate"),
        (lambda: ActionRecognizer(200, 50, classifier="forest"), "Unknown classifier"),
        (lambda: ActionRecognizer(200, 50).predict(emg, acc), "not trained"),
        (lambda: fitted.fit(emg, acc[1:], labels), "number of trials"),
        (lambda: fitted.fit(emg, acc, labels[1:]), "labels have the shape"),
        (lambda: fitted.fit(emg, acc, [1] * 12), "two classes"),
        (lambda: fitted.fit(0 * emg, 0 * acc, labels), "nothing to learn"),
        (lambda: fitted.fit(emg.swapaxes(1, 2), acc, labels), "200 channels, over the limit"),
        (lambda: fitted.predict(emg[0], acc[0]), "must be shaped"),
        (lambda: fitted.predict(emg[:, :2], acc), "4 channels, but this has 2"),
        (lambda: fitted.predict(emg * np.nan, acc), "not finite"),
        (lambda: fitted.predict(emg, None), "needs acceleration"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert fitted.predict(emg[:0], acc[:0]).shape == (0,)
