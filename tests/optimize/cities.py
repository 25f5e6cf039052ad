"""Synthetic instances, and the models' optima on tiny ones by trying everything."""

from functools import cache
from itertools import islice, permutations, product

import numpy as np

from emsplan.optimize import Floor, Instance, Scenario


def synthetic_city(*, squares, sites, stations, calls_per_day, seed=0):
    """A city of 1 km squares with a few centres, and `stations` of its sites open today."""
    random = np.random.default_rng(seed)
    side = int(np.ceil(np.sqrt(squares)))
    places = np.array(np.divmod(np.arange(squares), side), dtype=float).T
    centres = places[random.choice(squares, 2 + squares // 50)]
    nearness = np.exp(-np.linalg.norm(places[:, None] - centres, axis=2) / 2).sum(axis=1)
    calls = nearness * random.lognormal(0, 0.6, squares)
    chosen = np.sort(random.choice(squares, sites, replace=False))
    minutes = 1.5 + 2 * np.linalg.norm(places[chosen, None] - places, axis=2)
    return Instance(
        calls_per_day=calls * calls_per_day / calls.sum(),
        reach_probability=1 / (1 + (minutes / 9) ** 6),
        in_range=minutes <= 9,
        service_hours=1 + minutes / 60,
        mean_service_hours=1.09,
        existing=random.choice(sites, stations, replace=False),
    )


def tiny_request(seed):
    """Five sites, four squares, and a scenario that may well contradict itself."""
    random = np.random.default_rng(seed)

    def sometimes(value, otherwise=None, probability=0.3):
        return value if random.random() < probability else otherwise

    fleet = int(random.integers(2, 6))
    calls = random.random(4) * [1, 1, 1, sometimes(0, 1)]
    background = random.random(4) * sometimes(0.5, 0)
    scale = random.uniform(0.15, 0.7) * 24 * fleet / (calls + background).sum()
    reach = random.random((5, 4)).round(sometimes(1, 6))
    instance = Instance(
        calls * scale,
        reach,
        reach > 0.6,
        random.uniform(0.7, 1.4, (5, 4)),
        1.0,
        existing=random.choice(5, random.integers(1, 4), replace=False),
        background_calls_per_day=background * scale,
    )
    size = [
        {},
        {"stations": random.integers(1, 5)},
        {"additions": random.integers(2), "relocations": random.integers(3)},
    ][seed % 3]
    least = random.integers(3)
    scenario = Scenario(
        fleet,
        **size,
        locked=sometimes(random.choice(5, 2), ()),
        barred=sometimes(random.choice(5, 2), ()),
        max_per_site=sometimes(random.integers(1, 3)),
        site_limits=sometimes({random.integers(5): (least, least + random.integers(3))}, ()),
    )
    return instance, scenario


def tiny_case(seed, kind):
    """A request for a model or a "hard" or "penalised" floor, its options, and its optimum by brute
    force (-inf if there is no plan)."""
    instance, scenario = tiny_request(seed)
    plans = all_plans(instance, scenario)
    if kind in ("mexclp", "lmexclp"):
        values = [covering_value(instance, plan, kind) for plan in plans]
        return instance, scenario, {"model": kind}, max(values, default=-np.inf)
    random = np.random.default_rng([seed, 1])
    options = {"q_ub": random.uniform(0.1, 0.6), "levels": int(random.integers(1, 4))}
    if any(all(plan) for plan in plans):  # five stations on three levels take seconds to list
        options["levels"] = min(options["levels"], 2)
    if kind != "cmexclp":
        options = {"q_ub": random.uniform(0.3, 0.6), "levels": int(random.integers(1, 3))}
        usual = 1 - (1 - 0.55 * (1 - options["q_ub"])) ** options["levels"]
        options["floor"] = Floor(
            usual * random.uniform(0.6, 1.3),
            squares=random.choice(4, 3) if random.random() < 0.4 else None,
            penalty=random.choice([0.01, 0.05, 0.6]) if kind == "penalised" else None,
        )
    values = [capacitated_value(instance, plan, **options) for plan in plans]
    return instance, scenario, {"model": "cmexclp", **options}, max(values, default=-np.inf)


@cache
def possible_seeds(start, count):
    """The first seeds from `start` whose scenario allows a plan."""
    seeds = (seed for seed in range(start, start + 10 * count) if all_plans(*tiny_request(seed)))
    return list(islice(seeds, count))


def all_plans(instance, scenario):
    """Every plan that the scenario allows, as tuples."""
    today, fleet = set(instance.existing), scenario.ambulances
    limits = {site: range(least, most + 1) for site, least, most in scenario.site_limits}
    usual = range((scenario.max_per_site or fleet) + 1)
    plans = []
    for plan in product(*(limits.get(site, usual) for site in range(instance.site_count))):
        if sum(plan) != fleet:
            continue
        stations = {site for site, count in enumerate(plan) if count}
        if scenario.stations not in (None, len(stations)):
            continue
        if set(scenario.locked) - stations or set(scenario.barred) & stations:
            continue
        if scenario.additions is None or (
            len(stations) == len(today) + scenario.additions
            and len(today - stations) <= scenario.relocations
        ):
            plans.append(plan)
    return plans


def covering_value(instance, plan, model):
    """Expected coverage, summed over every pattern of busy and free ambulances."""
    calls = instance.calls_per_day
    q = (calls + instance.background_calls_per_day).sum() * instance.mean_service_hours
    q /= 24 * sum(plan)
    reach = instance.in_range if model == "mexclp" else instance.reach_probability
    reach = np.repeat(reach, plan, axis=0)
    free = np.array(list(product((0, 1), repeat=sum(plan))))
    probability = np.where(free, 1 - q, q).prod(axis=1)
    return probability @ (free[:, :, None] * reach).max(axis=1) @ calls / calls.sum()


def capacitated_value(instance, plan, q_ub, levels, floor=None):
    """CMEXCLP's best objective over every assignment, or -inf if none fits."""
    stations = np.flatnonzero(plan)
    if len(stations) < levels:
        return -np.inf
    counts = np.array(plan)[stations]
    orders = list(permutations(range(len(stations)), levels))
    shares = np.zeros((len(orders), len(stations)))
    for row, order in zip(shares, orders, strict=True):
        row[list(order)] = [(1 - q_ub) * q_ub**level for level in range(levels)]
    values, loads = np.zeros(1), np.zeros((1, len(stations)))
    for square, calls in enumerate(instance.calls_per_day):
        busy_calls = calls + instance.background_calls_per_day[square]
        earned = shares @ instance.reach_probability[stations, square] * calls
        hours = shares * instance.service_hours[stations, square] * busy_calls
        if floor and (calls > 0 if floor.squares is None else square in floor.squares):
            missed = 1 - (1 - q_ub) * instance.reach_probability[stations[orders], square]
            below = missed.prod(axis=1) > 1 - floor.probability
            penalty = np.inf if floor.penalty is None else floor.penalty
            earned[below] -= penalty * instance.calls_per_day.sum()
        values = (values[:, None] + earned).ravel()
        loads = (loads[:, None] + hours).reshape(-1, len(stations))
        fits = (loads <= 24 * counts * q_ub ** (1 / counts)).all(axis=1) & (values > -np.inf)
        values, loads = values[fits], loads[fits]
    return values.max(initial=-np.inf) / instance.calls_per_day.sum()
