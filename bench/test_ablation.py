"""What each rule of auto is worth, as ablation.py measures it."""

import pytest
from ablation import SEEDS, effect_of, time_ratio
from ablation_rules import RULES
from store import scaled


@pytest.mark.counts
@pytest.mark.parametrize("number", RULES)
def test_ablation(record, number):
    record(effect_of(RULES[number], scaled(SEEDS, 3)))


@pytest.mark.parametrize("number", [number for number, rule in RULES.items() if rule.timed])
def test_ablation_time(record, number):
    record(time_ratio(RULES[number]))
