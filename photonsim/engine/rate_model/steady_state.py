"""Each detector on its own, with dead time and afterpulses. See "One detector" in docs/rate-model.md."""

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.common.records import record
from photonsim.engine.rate_model.inputs import Counter

NEARLY_CERTAIN = 1 - 1e-16  # keeps ln(1 − probability) finite
_LEAST_LIVE = 1e-12  # keeps a saturated detector's quotients finite


@record
class SteadyState:
    """Each array is (D, N)."""

    stream_clicks: Reals  # r: clicks a second that are not a pulse's, with the afterpulses
    pulse_clicks: Reals  # c: clicks for each pulse
    singles: Reals  # S = r + f·c
    live_for_stream: Reals  # L_s: the probability that it is live at a random time
    live_for_pulse: Reals  # L_p: and when a pulse arrives
    window_clicks: Reals  # m: −ln of the probability that a window holds none of the r clicks
    prompt_afterpulses: Reals  # ρ: the afterpulses that follow a click within half a window
    afterpulse_in_window: (
        Reals  # y′: the probability that one follows in a window, for a click anywhere in it
    )


def steady_state(counter: Counter) -> SteadyState:
    """A non-paralysable detector. Exact for a stream alone, and for pulses alone without afterpulses.

    It solves r = s·(1 − S·τ) + a′·S and c = p·(1 − c·b − r·τ) for r and c.
    """
    s, p, b = counter.stream, counter.pulse, counter.blind_pulses
    w, f, tau, t_a = counter.window, counter.repetition, counter.dead_time, counter.afterpulse_time
    if not (tau.any() or b.any() or counter.afterpulsing.any()):
        always, never = np.ones_like(tau), np.zeros_like(tau)
        singles, window_clicks = s + f * p if p.any() else s, s * w if w.any() else never
        return SteadyState(s, p, singles, always, always, window_clicks, never, never)

    afterpulses = counter.afterpulsing / (1 + (s + p * f) * t_a)  # a′: an earlier click clears a waiting one
    pulses_alone = p * f / (1 + p * b)  # f·c if r were 0
    lost_per_click = s * tau - afterpulses
    r = np.maximum((s - lost_per_click * pulses_alone) / (1 + lost_per_click * (1 - pulses_alone * tau)), 0)
    live_for_pulse = np.maximum(1 - r * tau, _LEAST_LIVE) / (1 + p * b)
    c = p * live_for_pulse
    singles = r + f * c

    # The window's first τ holds one click at most. In the rest, the first arrival or afterpulse clicks.
    rest = np.maximum(w - tau, 0)
    exclusive = r * np.minimum(w, tau) - afterpulses * singles * t_a * np.expm1(-rest / t_a)
    prompt = -afterpulses * np.expm1(-np.maximum(w / 2 - tau, 0) / t_a)
    return SteadyState(
        stream_clicks=r,
        pulse_clicks=c,
        singles=singles,
        live_for_stream=np.maximum(1 - singles * tau, _LEAST_LIVE),
        live_for_pulse=live_for_pulse,
        window_clicks=s * rest - np.log1p(-np.minimum(exclusive, NEARLY_CERTAIN)),
        prompt_afterpulses=prompt / (1 - prompt),
        afterpulse_in_window=afterpulses * (rest + t_a * np.expm1(-rest / t_a)) / np.where(w > 0, w, 1),
    )
