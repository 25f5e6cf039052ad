"""The service's rules as plain questions, with their answers."""

from emsplan._util.wording import lower_first
from emsplan.errors import Interface
from emsplan.model import Study
from emsplan.questions.service_rules import RuleInForce, Waiting, rules_in_force, waiting_in_force

QUESTIONS = {
    "posted": "Are ambulances posted around the city, with no home stations?",
    "sent_on_way_back": "Can a crew be sent on its way back?",
    "moves_up": "Do crews move up to cover an empty station?",
    "first_responders": "Can anyone else, such as first responders, stop the clock?",
    "queues": "If every ambulance is busy, does a call wait, and not go to mutual aid?",
}
_SOURCES = {
    "table": "today's move-up table is followed",
    "vehicles": "they are simulated as vehicles",
    "planner": "your answer",
    "records": "as the records show",
    "assumed": "assumed",
}
TABLE_ANSWER = f"Yes ({_SOURCES['table']})."
_WAITING: dict[Waiting, str] = {
    "home": "answer from their home stations",
    "move_up": "wait at their home stations, and move up to cover an empty one",
    "posted": "are posted: they start from a depot and wait at posts around the city",
}
_WHO_SAYS = {
    "planner": "By your answer,",
    "records": "The records show that",
    "assumed": "It is assumed that",
    "table": "By today's move-up table,",
}


def waiting_in_words(study: Study, interface: Interface | None = None) -> str:
    """How free ambulances wait and who says so. With an `interface`, also how to overrule it."""
    (waiting, source), rules = waiting_in_force(study), rules_in_force(study)
    text = f"{_WHO_SAYS[source]} free ambulances {_WAITING[waiting]}."
    if (posted := rules["posted"]).recorded not in (None, posted.simulated):
        text += f" The records show {'a posted fleet' if posted.recorded else 'home stations'}."
    if study.is_demo:  # it cannot be changed
        return text
    otherwise = "If they have home stations" if posted.simulated else "If they are posted instead"
    if interface == "page":
        return f"{text} {otherwise}, say so under “Change the model” on Back-test."
    if interface:
        return f"{text} {otherwise}, import with {_flag('posted', not posted.simulated)}."
    return text


def _asked(study: Study) -> dict[str, RuleInForce]:
    """The rules besides `waiting_in_words`. A posted fleet has no station to cover."""
    left_out = ("posted", "moves_up") if study.timing.posting else ("posted",)
    return {name: rule for name, rule in rules_in_force(study).items() if name not in left_out}


def answer_in_words(name: str, rule: RuleInForce) -> str:
    """For example "Yes (your answer). The records say otherwise."."""
    sentences = [f"{'Yes' if rule.answer else 'No'} ({_SOURCES[rule.source]})."]
    if rule.contradicts_records:
        sentences.append("The records say otherwise.")
    if rule.answer and not rule.simulated:
        sentences.append(
            "None is simulated, as the fit has no such responses."
            if name == "first_responders"
            else "This is not simulated: it takes the full model."
        )
    return " ".join(sentences)


def answers_in_words(study: Study) -> tuple[str, ...]:
    """How free ambulances wait, and each further question with its answer."""
    rules = _asked(study).items()
    answers = (f"{QUESTIONS[name]} {answer_in_words(name, rule)}" for name, rule in rules)
    return (waiting_in_words(study, "page"), *answers)


def rules_in_words(study: Study) -> list[str]:
    """The questions besides `waiting_in_words`, each with its answer and the opposite's flag."""
    return [
        f"{QUESTIONS[name]} {answer_in_words(name, rule)} To change it: {_opposite(name, rule)}"
        for name, rule in _asked(study).items()
    ]


def _opposite(name: str, rule: RuleInForce) -> str:
    if rule.source == "table":
        return "leave out --move-up"
    if rule.source == "vehicles":
        return "--vehicles"
    if name == "queues":
        return f"--overflow {'neighbour' if rule.answer else 'queue'}"
    return _flag(name, not rule.answer)


def _flag(name: str, answer: bool) -> str:
    return f"--{'no-' * (not answer)}{name.replace('_', '-')}"


def left_to_records(rule: RuleInForce | None) -> str:
    """The choice that leaves a question to the records, with what they say once that is known."""
    if rule is None:
        return "As the records show"
    if rule.recorded is None:
        return "Not sure"
    return f"As the records show: {'yes' if rule.recorded else 'no'}"


def remark_on(name: str, rule: RuleInForce) -> str:
    """What the model does now, for below a question; empty if it simply follows the records."""
    if rule.source == "records":
        return ""
    untold = " The records cannot tell." * (rule.recorded is None)
    return f"Now: {lower_first(answer_in_words(name, rule))}{untold}"
