"""Checks of the detectors and the channels that name them."""

from photonsim.bench.checks.known import require_known
from photonsim.bench.spec import BenchSpec
from photonsim.common.errors import PhotonsimError
from photonsim.common.located import place_of
from photonsim.optics.declaring.kinds import refuse_repeats
from photonsim.optics.detectors import VETO_PREFIX


def check_detectors(bench: BenchSpec) -> None:
    if not bench.detectors:
        raise PhotonsimError("the table has no detectors.", "Add one, such as detectors: {D0: {path: a}}.")
    for name in bench.detectors:
        if "-" in name or name.startswith(("!", VETO_PREFIX)):
            raise PhotonsimError(
                f"the detector name '{name}' would be misread in a channel such as D0-D1.",
                f"Use '_' in place of '-', and do not begin with '!' or '{VETO_PREFIX}'.",
                place_of(name),
            )
    refuse_repeats((detector.path for detector in bench.detectors.values()), "the detectors' paths")
    labels = set()
    for names, channel in zip(bench.counting.coincidences, bench.counting.channels, strict=True):
        place = place_of(names[0])
        for name in channel.detectors:
            require_known(name, bench.detectors, "detector", names[0])
        if not channel.required:
            raise PhotonsimError("this channel has only vetoes.", "Add a detector that must click.", place)
        if len(set(channel.detectors)) < len(names):
            raise PhotonsimError("this channel names a detector twice.", "Name each once.", place)
        if channel.label in labels:
            raise PhotonsimError(f"the channel {channel.label} stands twice.", "Remove one.", place)
        labels.add(channel.label)
