"""Switching the engine's steps off from outside."""

import numpy as np
from experiments.yardsticks.ablation.switches import TABLES, Runner, switches

import srmd

WEEK = np.tile([1.0, 1.1, 1.2, 1.1, 1.4, 0.1, -0.6], 40) + np.random.default_rng(0).normal(0, 0.05, 280)


def cost():
    return srmd.decompose(WEEK).settings["cost"]


def test_every_step_has_a_switch_and_the_tables_are_put_back():
    before = {name: dict(table) for name, table in TABLES.items()}
    assert {step for table in TABLES.values() for step in table} < set(switches())
    assert Runner().run(cost)[0] == cost()
    assert [list(table.items()) for table in TABLES.values()] == [list(t.items()) for t in before.values()]


def test_only_the_steps_that_had_an_effect_change_the_result():
    whole, record = (runner := Runner()).run(cost)
    idle = frozenset(TABLES["move"]) - record.effective
    assert idle and not record.is_changed_by(idle)
    assert Runner().run(cost, idle)[0] == whole
    assert runner.run(cost, frozenset(record.effective))[0] > whole + 10
