import json

import numpy as np
import pytest
from scipy import stats
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from edge.models.classifier import Classifier, softmax
from edge.models.document import ModelDocument
from firmware_bridge.errors import InputError
from host.learning.training import KINDS, train_classifier
from host.learning.validation import fit_sharpness, measure_accuracy, stratified_folds

PEERS = {
    "lda": LinearDiscriminantAnalysis(),
    "shrinkage-lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    "logistic": LogisticRegression(),
    "mlp": MLPClassifier(activation="tanh", solver="lbfgs", alpha=1.0, random_state=0),
    "svm": SVC(),
    "knn": KNeighborsClassifier(weights="distance"),
}


class Stored(ModelDocument):
    task = "wine"
    classifier: Classifier


def wine(classes=3):
    x, y = load_wine(return_X_y=True)
    return x[y < classes, :5], np.array(["a", "b", "c"])[y[y < classes]]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_classifier_answers_as_scikit_learn_does(kind, classes, tmp_path):
    x, y = wine(classes)
    Stored(classifier=train_classifier(kind, x[::2], y[::2])).save(tmp_path / "model.json")
    ours = Stored.load(tmp_path / "model.json").classifier
    peer = make_pipeline(StandardScaler(), PEERS[kind]).fit(x[::2], y[::2])
    assert ours.predict(x[1::2]).tolist() == peer.predict(x[1::2]).tolist()
    if kind != "svm":
        assert ours.probabilities(x[1::2]) == pytest.approx(
            peer.predict_proba(x[1::2]), abs=0.04 * (kind == "knn") + 1e-3
        )


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_that_is_not_finite_favours_no_class(kind):
    x, y = wine()
    rows = x[:2].copy()
    rows[:, 0] = np.nan, np.inf
    assert train_classifier(kind, x, y).probabilities(rows) == pytest.approx(np.full((2, 3), 1 / 3))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(version=2), "format version 2"),
        (lambda d: d.update(task="imagery"), "model for 'imagery'"),
        (lambda d: d.pop("format"), "not a rehab-cart model"),
        (lambda d: d["classifier"]["centre"].__setitem__(0, float("nan")), "not finite"),
        (lambda d: d["classifier"]["rule"]["layers"][0]["weights"].pop(), "do not agree"),
        (lambda d: d["classifier"]["rule"]["layers"][0]["weights"][0].pop(), "regular table"),
        (lambda d: d["classifier"].update(scale={"a": 1}), "regular table"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(damage, message, tmp_path):
    document = Stored(classifier=train_classifier("lda", *wine())).to_document()
    damage(document)
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        Stored.load(tmp_path / "model.json")


@pytest.mark.parametrize("seed", [0, None])
def test_folds_test_each_trial_once_and_train_on_every_class(seed):
    labels = np.repeat([0, 1, 2], [2, 7, 11])
    folds = list(stratified_folds(labels, 5, seed))
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(20))
    assert all(set(labels[train]) == {0, 1, 2} and not set(train) & set(test) for train, test in folds)


@pytest.mark.parametrize("correct", [0, 23, 29, 45])
def test_interval_and_p_value_agree_with_scipy(correct):
    labels = np.arange(45) % 2
    ours = measure_accuracy(labels, np.where(np.arange(45) < correct, labels, 1 - labels))
    peer = stats.binomtest(correct, 45, 23 / 45, alternative="greater")
    assert ours.p_value == pytest.approx(peer.pvalue)
    interval = stats.binomtest(correct, 45).proportion_ci(method="wilson")
    assert ours.interval_percent == pytest.approx((100 * interval.low, 100 * interval.high), abs=1e-9)


def test_sharpness_undoes_overconfidence():
    random = np.random.default_rng(0)
    scores = random.normal(size=(4000, 2))
    labels = random.random(4000) < softmax(scores)[:, 1]
    assert fit_sharpness(8 * scores, labels) == pytest.approx(1 / 8, rel=0.1)
