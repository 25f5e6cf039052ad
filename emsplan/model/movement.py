"""How ambulances move after they reach the scene, and the service's rules for sending them."""

from dataclasses import dataclass

from emsplan.model.distribution import Distribution

_NO_TIME, _AS_ROAD_TIME = Distribution("lognormal", 0.0, 0.0), Distribution("lognormal", 1.0, 0.0)


@dataclass(frozen=True)
class ServiceRules:
    """Answers on how the service works. None leaves a question to the records.

    Attributes
    ----------
    sent_on_way_back
        Whether a free ambulance can be sent before it is back at its station.
    moves_up
        Whether a free ambulance covers a station that has emptied.
    first_responders
        Whether anyone but the listed ambulances can stop the clock.
    queues
        Whether a call that finds every ambulance busy waits for one, or goes to mutual aid.
    posted
        Whether free ambulances have no home station, and wait at posts by a table.
    """

    sent_on_way_back: bool | None = None
    moves_up: bool | None = None
    first_responders: bool | None = None
    queues: bool | None = None
    posted: bool | None = None


@dataclass(frozen=True)
class CoverRule:
    """How crews move up where no table is known: a station with two waiting covers an empty one.

    Attributes
    ----------
    longest_seconds
        The longest move.
    delay_seconds
        How long a station stands empty before an ambulance is sent to it.
    share
        How often a station that has emptied is covered at all.
    key_squares
        The squares of the key stations, which may also take the last ambulance of any other.
    only_key_stations
        Whether the other stations are left empty.
    by_rank
        Whether the key stations are ranked, as in a table. Each may then take the last ambulance
        of one further down, even while that is on the road.
    counts_arriving
        Whether a station may give up its last waiting ambulance if another is on its way there.
    tries_once
        Whether a station stays empty if nobody can be spared when it is due to be covered.
    stays
        Whether it stays until its next call or move. If not, it goes home as soon as one of the
        station's own is free.
    """

    longest_seconds: float = 1200.0
    delay_seconds: float = 0.0
    share: float = 1.0
    key_squares: tuple[int, ...] = ()
    only_key_stations: bool = False
    by_rank: bool = False
    counts_arriving: bool = False
    tries_once: bool = False
    stays: bool = False


@dataclass(frozen=True)
class Movement:
    """An ambulance treats on scene, may take the patient to hospital, and drives back.

    Attributes
    ----------
    on_scene, on_scene_before_transport
        From arrival until it is free at the scene, or until it leaves with the patient.
    transport_share
        The share of calls whose patient is taken to hospital.
    hospital_square, handover_scale : (hospitals,)
        Where each of the study's hospitals is, or -1, and its multiplier of `handover`.
    hospital_weight : (hospitals,)
        A patient goes to a hospital with a probability proportional to its weight ×
        exp(−road time / `hospital_choice_seconds`), as in a gravity model. A closed one has 0.
    transport_factor, return_factor
        The drive to hospital and the drive back, as multiples of the road time.
    loading_seconds
        The part of every transport that is no drive, and is added to it.
    unscored_factor
        The drive to a call that is not scored, as a multiple of that to one that is.
    pre_travel_from_road
        The pre-travel delay of an ambulance on the road, as a share of that from a station.
    from_unit_records
        Whether drives were fitted from the origins that the units' own records give.
    transports_recorded
        Whether the records tell which patients went to hospital. If not, the share is assumed.
    recorded_rules
        What the records say to the questions, where they can tell.
    covered_share
        Above 0 if the records show move-up: the share of calls whose unit was not where it would
        have been without. It serves only the fit.
    cover
        The rule by which crews move up, if they do.
    """

    on_scene: Distribution
    sent_on_way_back: bool = True
    moves_up: bool = False
    transport_share: float = 0.0
    on_scene_before_transport: Distribution = _NO_TIME
    transport_factor: Distribution = _AS_ROAD_TIME
    handover: Distribution = _NO_TIME
    hospital_square: tuple[int, ...] = ()
    handover_scale: tuple[float, ...] = ()
    hospital_weight: tuple[float, ...] = ()
    hospital_choice_seconds: float = 1.0
    return_factor: float = 1.0
    unscored_factor: float = 1.0
    pre_travel_from_road: float = 1.0
    from_unit_records: bool = False
    transports_recorded: bool = False
    recorded_rules: ServiceRules = ServiceRules()
    covered_share: float = 0.0
    loading_seconds: float = 0.0
    cover: CoverRule = CoverRule()
