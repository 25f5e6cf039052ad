"""A posted service, whose packages are found by emsplan and played by `policy_truth`."""

from dataclasses import replace

import emsplan as ems
from emsplan.build.study_builder import build_study
from tests.calibrate.policy_truth import City, Crews, PolicyService, true_coverage

SERVICE = PolicyService(City(20, 16, 130, seed=4), "table", (Crews(12),), skill=0.6)


def imported(days=90):
    """The study of an export, with no hint that the fleet is posted."""
    return build_study(SERVICE.request(days))[0]


def package_trial(study, change):
    """The package for this change of the hours, and its true gain."""
    package = ems.budget(study, change, same_weekends=True)
    shifts, counts = package.plan.roster
    crews = (
        Crews(int(count), shift.start_minute // 60, shift.minutes // 60)
        for shift, count in zip(shifts, counts.sum(axis=1), strict=True)
    )
    return package, true_coverage(replace(SERVICE, crews=tuple(crews))) - true_coverage(SERVICE)
