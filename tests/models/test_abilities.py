from typing import Protocol

import pytest

from bayes_srm import models
from bayes_srm.models.core import mle_protocols, protocols
from bayes_srm.models.core.ability import Ability

ABILITIES = [
    each
    for module in (protocols, mle_protocols)
    for each in vars(module).values()
    if isinstance(each, type) and Protocol in each.__bases__ and each is not Ability
]


@pytest.mark.parametrize("ability", ABILITIES)
def test_a_class_has_an_ability_only_with_all_its_methods(ability):
    names = [name for name in vars(ability) if not name.startswith("_")]
    methods = dict.fromkeys(names, lambda self: None)
    assert isinstance(type("Able", (), methods)(), ability)
    for missing in names:
        others = {name: methods[name] for name in names if name != missing}
        assert not isinstance(type("Unable", (), others)(), ability)


def test_only_the_model_with_a_path_has_one():
    assert isinstance(models.Wandering(models.Burr()), protocols.HasLatentPath)
    assert not isinstance(models.Burr(), protocols.HasLatentPath)
