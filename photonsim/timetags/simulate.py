"""Recording the time tags of a bench, beside the rate model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from photonsim.bench.arguments import File, Setup, Time, as_bench
from photonsim.bench.files.yaml_writer import write_yaml
from photonsim.bench.sweep.one_setting import choose_setting
from photonsim.bench.sweep.remarks import light_remarks
from photonsim.common.aliases import Progress
from photonsim.common.errors import warn
from photonsim.common.files import refuse_overwrite
from photonsim.common.folders import require_folder_to_overwrite, require_room
from photonsim.common.located import place_of
from photonsim.engine.rates import exact_rates
from photonsim.numerics.random_streams import choose_seed, root_key
from photonsim.results.columns import write_columns
from photonsim.timetags.generating.generator import TagGenerator
from photonsim.timetags.tag_counts import TagCounts, feeding, make_counter, tally
from photonsim.timetags.tag_file import BYTES_PER_TAG, FILE_NAME, Header, write_tags

FILES = (FILE_NAME, "rates.csv")


def simulate_tags(
    setup: Setup,
    *,
    duration: Time | None = None,
    prepare: str | None = None,
    project: str | None = None,
    after: str | None = None,
    seed: int | None = None,
    backend: str = "native",
    out: File | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> TagCounts:
    """Simulate one setting click by click, count the tags, and set the rate model's rates beside them.

    `prepare` and `project` name the states of a tomography, and `after` the channel whose feed-forward
    applies; the default is the first of each. With `out`, the tags and rates are written to that folder.

    >>> found = simulate_tags("hom-dip", duration="2 s", seed=1)
    >>> found.rows[0], bool(abs(found.deviations).max() < 4)
    (('D0-D1', 'coincidences'), True)
    """
    require_folder_to_overwrite(out, overwrite)
    if out is not None:
        refuse_overwrite([Path(out) / name for name in FILES], overwrite)
    seed = choose_seed(seed)
    bench = as_bench(setup)
    if duration is not None:
        bench = replace(bench, counting=replace(bench.counting, duration=duration))
    evaluated, chosen = choose_setting(bench, seed, prepare=prepare, project=project, after=after)
    channels = bench.channels
    generator = TagGenerator(evaluated, np.random.default_rng(int(root_key(seed, "tags"))), backend)
    header = Header(
        generator.recording,
        float(evaluated.counting["window"]),
        tuple(channel.label for channel in channels if len(channel.detectors) > 1),
        seed,
        backend,
        write_yaml(evaluated.bench),
        chosen,
    )
    counter = make_counter(header, channels, header.window, place_of(bench.counting.window))
    if out is not None:
        require_room(
            Path(out),
            (generator.rate * float(evaluated.counting["duration"])) * BYTES_PER_TAG,
            "Give a shorter --duration, or another --out.",
        )
    model = exact_rates(evaluated, backend)
    for remark in (*light_remarks(evaluated), *model.remarks):
        warn(remark)

    chunks = feeding(counter, generator.chunks(), header, progress)
    if out is None:
        for _ in chunks:
            pass
    else:
        write_tags(Path(out) / FILE_NAME, header, chunks)
    found = tally(header, header.window, counter)
    labels = [channel.label for channel in channels]
    expected = [
        (model.accidentals if kind == "accidentals" else model.total)[labels.index(label)]
        for label, kind in found.rows
    ]
    found = replace(found, model=np.array(expected))
    if out is not None:
        write_columns(Path(out) / FILES[1], found.as_columns())
    return found
