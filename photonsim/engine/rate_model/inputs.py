"""What the rate model takes in. The symbols are those of docs/rate-model.md, and N counts the settings."""

from photonsim.common.aliases import Indices, Reals
from photonsim.common.records import record
from photonsim.engine.arrival_times.pair_delays import PairDelays
from photonsim.engine.arrival_times.trigger_peaks import TriggerPeaks


@record
class Counter:
    """The counter, its detectors, and the light that each is offered. Arrays are (D, N) unless marked.

    If a channel is gated, the pulse clock is one more detector: a perfect one that clicks at each pulse.
    """

    window: Reals  # w, (N,)
    repetition: Reals  # f, (N,); 0 without pulses
    dead_time: Reals  # τ
    afterpulsing: Reals  # a
    afterpulse_time: Reals  # t_a
    jitter: Reals  # σ
    pulse_jitter: Reals  # σ for a pulse's click, with the length of its wave packet
    stream: Reals  # s: the clicks a second that CW light and dark counts offer
    doubles: Reals  # those of them that hold two photons
    pulse: Reals  # p: the clicks that a pulse offers
    blind_pulses: Reals  # b: the pulses that it misses after a pulse's click
    pairs: PairDelays | None


@record
class Group:
    """C channels of one form. Member 0 is the trigger, and the members from `required` on are vetoes.

    The distributions (see `click_sets`) are (2**members, C, N), for one pulse, and None without pulses.
    They are all the same unless a member asks for a photon number.
    """

    members: Indices  # (members, C): the detectors' indices
    photons: Indices  # (members,): the photon number asked for, or 0 for any click
    required: int
    has_accidentals: bool
    clicks: Reals | None = None  # P: a bit is any click
    matches: Reals | None = None  # a bit is a click with the number asked for
    others_match: Reals | None = None  # bit 0 as in `clicks`, and the others as in `matches`
    peaks: TriggerPeaks | None = None
    last_is_delayed: bool = False  # for the accidentals

    @property
    def in_step(self) -> range:
        """The required members, apart from the trigger, that see the same events as it does."""
        return range(1, self.required - self.last_is_delayed)

    @property
    def others(self) -> range:
        return range(1, len(self.members))
