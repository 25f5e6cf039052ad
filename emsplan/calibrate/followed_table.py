"""Which move-up table a plan follows: its own, or else today's, carried over to its stations."""

from dataclasses import replace

from emsplan.plan import Plan, move_up_of, with_move_up
from emsplan.simulate.moving import table_in_force
from emsplan.simulate.sampling import simulation_input
from emsplan.study import Study


def as_followed(study: Study, plan: Plan) -> Plan:
    """The plan with the table that a simulation of it follows, if there is one."""
    return plan if move_up_of(plan) else with_table_of(study, study.today, plan)


def with_table_of(study: Study, source: Plan, plan: Plan) -> Plan:
    """The plan with the table of `source`, kept in step with its stations, or with none."""
    table, bare = move_up_of(source), with_move_up(plan, None)
    if table and set(source.stations) != set(plan.stations):
        table = table_in_force(replace(simulation_input(study), standing=source), bare)
    return with_move_up(plan, table)


def has_own_table(study: Study, plan: Plan) -> bool:
    """Whether its stations and shifts alone would give another table than the plan has, or none."""
    return bool(move_up_of(plan)) and plan != with_table_of(study, study.today, plan)


def follows_table(study: Study, *plans: Plan) -> bool:
    """Whether today's plan or any of these has a table."""
    return any(map(move_up_of, (study.today, *plans)))


def or_today(study: Study, plan: Plan) -> Plan:
    """Today's plan itself where `plan` is that but for the table, which it would inherit."""
    inherits = move_up_of(study.today) and plan == with_move_up(study.today, None)
    return study.today if inherits else plan
