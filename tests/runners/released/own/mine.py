import bdam


def first_edge(instance, *, seed, time_limit):
    return bdam.Plan(destroyed=[0])


def broken(instance, *, seed, time_limit):
    raise ValueError("no plan today")
