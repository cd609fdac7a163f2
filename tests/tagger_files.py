"""Writing tags in the formats of time taggers, and making up the tags of some sources."""

import struct

import numpy as np

HYDRAHARP_T2, HYDRAHARP_T3, PICOHARP_T2 = 0x01010204, 0x01010304, 0x00010203
SYNC = 64  # with the special bit of a T2 record
PERIOD = 12_500.25


def ptu_header(kind, records, tick, step, milliseconds=0):
    def entry(name, value):
        code, form = (0x20000008, "d") if isinstance(value, float) else (0x10000008, "q")
        return struct.pack(f"<32siI{form}", name.encode(), -1, code, value)

    entries = {
        "Measurement_Mode": kind >> 8 & 0xF,
        "TTResultFormat_TTTRRecType": kind,
        "TTResultFormat_BitsPerRecord": 32,
        "MeasDesc_GlobalResolution": tick * 1e-12,
        "MeasDesc_Resolution": step * 1e-12,
        "TTResult_StopAfter": milliseconds,
        "TTResult_NumberOfRecords": records,
    }
    end = struct.pack("<32siIq", b"Header_End", -1, 0xFFFF0008, 0)
    return b"PQTTTR\0\0" + b"1.0.00\0\0" + b"".join(entry(*item) for item in entries.items()) + end


def ptu(channels, times, kind=HYDRAHARP_T2):
    """Times are sorted picoseconds. Each overflow gets a record of its own."""
    tick, step = {HYDRAHARP_T2: (1, 1), HYDRAHARP_T3: (PERIOD, 1), PICOHARP_T2: (4, 4)}[kind]
    wrap = {HYDRAHARP_T2: 2**25, HYDRAHARP_T3: 2**10, PICOHARP_T2: 210_698_240}[kind]
    ticks = np.floor(times / tick).astype(np.int64)
    photons = np.asarray(channels, np.int64) << (28 if kind == PICOHARP_T2 else 25) | ticks % wrap
    if kind == HYDRAHARP_T3:
        photons |= times - np.floor(ticks * tick + 0.5).astype(np.int64) << 10
    records = np.full(
        len(times) + ticks[-1] // wrap, 0xF0000000 if kind == PICOHARP_T2 else 0xFE000001, "<u4"
    )
    records[np.arange(len(times)) + ticks // wrap] = photons
    return ptu_header(kind, len(records), tick, step) + records.tobytes()


def qutag(channels, times):
    records = np.empty(len(times), [("time", "<i8"), ("channel", "<u2")])
    records["time"], records["channel"] = times + 260_182_250_071_800_102, channels
    return b"\x87\xb3\x91\xfa" + bytes(36) + records.tobytes()


def in_order(**by_channel):
    """From ch0=times, ch1=times, … to a column of channels and one of times."""
    channels = np.concatenate([np.full(len(times), int(name[2:])) for name, times in by_channel.items()])
    times = np.concatenate(list(by_channel.values())).round().astype(np.int64)
    order = np.argsort(times, kind="stable")
    return channels[order], times[order]


def save_npz(path, **by_channel):
    channels, times = in_order(**by_channel)
    np.savez(path, channel=channels, time_ps=times)
    return path
