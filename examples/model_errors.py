"""A model's error rate, simulated: when it rises, river swaps in a new model. Needs `meanwatch[river]`."""

import numpy as np
from river import drift, naive_bayes

from meanwatch.river import MeanChange

STEPS, CHANGE = 3000, 2000

detector = MeanChange(baseline_size=300)
models = {
    "left alone": naive_bayes.GaussianNB(),
    "retrained": drift.DriftRetrainingClassifier(naive_bayes.GaussianNB(), detector),
}
errors = dict.fromkeys(models, 0)
print(f"Simulated: at step {CHANGE} the label starts to follow the other feature.")

for step, (a, b, noise) in enumerate(np.random.default_rng(1).normal(size=(STEPS, 3)).tolist()):
    features, label = {"a": a, "b": b}, (a if step < CHANGE else b) + 0.3 * noise > 0
    for name, model in models.items():
        errors[name] += step >= CHANGE and model.predict_one(features) != label
        model.learn_one(features, label)
    if detector.drift_detected:
        print(f"drift at step {step}")

for name, count in errors.items():
    print(f"error rate after the change, {name}: {count / (STEPS - CHANGE):.0%}")
