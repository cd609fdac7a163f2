"""Recording the time tags of a bench, beside the rate model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from photonsim.bench.arguments import File, Setup, Time, as_bench
from photonsim.bench.remarks import light_remarks
from photonsim.bench.setting import choose_setting
from photonsim.common.aliases import Progress
from photonsim.common.errors import warn
from photonsim.common.files import refuse_overwrite
from photonsim.common.folders import require_folder_to_overwrite, require_room
from photonsim.common.keys import choose_seed, root_key
from photonsim.common.located import place_of
from photonsim.engine.rates import exact_rates
from photonsim.engine.tags.generator import TagGenerator
from photonsim.results.columns import write_columns
from photonsim.results.tag_file import BYTES_PER_TAG, FILE_NAME, Header, write_tags
from photonsim.studies.tag_counts import TagCounts, feeding, make_counter, tally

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
    table, chosen = choose_setting(bench, seed, prepare=prepare, project=project, after=after)
    channels = bench.channels
    generator = TagGenerator(table, np.random.default_rng(int(root_key(seed, "tags"))), backend)
    header = Header(
        generator.recording,
        float(table.counting["window"]),
        tuple(channel.label for channel in channels if len(channel.detectors) > 1),
        seed,
        backend,
        table.bench.to_yaml(),
        chosen,
    )
    counter = make_counter(header, channels, header.window, place_of(bench.counting.window))
    if out is not None:
        require_room(
            Path(out),
            (generator.rate * float(table.counting["duration"])) * BYTES_PER_TAG,
            "Give a shorter --duration, or another --out.",
        )
    model = exact_rates(table, backend)
    for remark in (*light_remarks(table), *model.remarks):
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
