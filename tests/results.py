"""Results for tests that need no solver: a given plan goes through `solve` as a user's method."""

import json
import random

import bdam
from bdam.model.documents import result_text
from tests import brute_force


def result_of(instance, wards=(), destroyed=()):
    return bdam.solve(instance, lambda instance, **_: bdam.Plan(dict.fromkeys(wards), destroyed))


def random_result(seed):
    instance = brute_force.random_instance(seed)
    return result_of(instance, *random.Random(seed).choice(list(brute_force.plans(instance))))


def as_saved(result):
    return json.loads(result_text(result))
