"""Bad frames and resets: what is dropped, and that all else comes out right."""

import random

import pytest

from sim_tests.stream.rig import Rig, case, exchange, verilog_of

CODES = [(1, 0, 0), (3, 1, 0), (5, 2, 1), (11, 2, 5), (13, 5, 3)]
codes = pytest.mark.parametrize("problem", CODES, ids=str)


def wrong_lengths(length):
    """Every early `last`, and late ones up to where counters have wrapped and a block's length recurs."""
    wrap = 1 << length.bit_length()
    return sorted({*range(1, length), length + 1, length + 2, 2 * length, wrap + length, 2 * wrap + length})


def resized(frame, length):
    return (frame * length)[:length]


@codes
def test_encoder_drops_a_frame_of_any_wrong_length(problem):
    code = case(*problem)
    lengths = wrong_lengths(len(code.messages(0)))
    frames = []
    for n, length in enumerate(lengths):
        frames += [resized(code.messages(1000 + n), length), code.messages(n)]
    rig = exchange(code.encoder(), i=frames, stall=0.1)
    assert rig.frames == [code.broadcast(n) for n in range(len(lengths))]
    assert len(rig.errors) == len(lengths)


@pytest.mark.parametrize(
    ("problem", "port"),
    [(problem, port) for problem in CODES for port in ("i", "side") if port == "i" or sum(problem[1:])],
    ids=str,
)
def test_decoder_drops_a_frame_of_any_wrong_length_with_its_partner(problem, port):
    code = case(*problem)
    lengths = wrong_lengths(len(code.decoder_inputs([(0, 0)])[port][0]))
    jobs = [(n, n % code.K) for n in range(2 * len(lengths))]
    inputs = code.decoder_inputs(jobs)
    inputs[port][::2] = map(resized, inputs[port][::2], lengths)
    rig = exchange(code.decoder(), **inputs, stall=0.1)
    assert rig.frames == [code.result(*job) for job in jobs[1::2]]
    assert len(rig.errors) == len(lengths)


def test_a_missing_last_is_reported_at_once():
    code = case(11, 5, 2)
    rig = exchange(code.encoder(), i=[code.messages(0) * 2])
    assert rig.errors == [rig.inputs["i"].last_taken - len(code.messages(0)) + 1]
    assert not rig.frames


@codes
def test_decoder_drops_the_block_of_a_receiver_that_does_not_exist(problem):
    code = case(*problem)
    decoder = code.decoder()
    strangers = range(code.K, 1 << len(decoder.receiver))
    jobs = [(n, n % code.K) for n in range(2 * len(strangers))]
    inputs = code.decoder_inputs(jobs)
    inputs["receivers"][::2] = strangers
    rig = exchange(decoder, **inputs)
    assert rig.frames == [code.result(*job) for job in jobs[1::2]]
    assert len(rig.errors) == len(strangers) > 0


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("problem", [(3, 1, 0), (5, 2, 1), (11, 5, 2)], ids=str)
def test_bursts_of_mixed_faults_let_only_the_good_blocks_out(problem, seed):
    code, rng = case(*problem), random.Random(seed)
    jobs = [(n, rng.randrange(code.K)) for n in range(30)]
    inputs, spoiled = code.decoder_inputs(jobs), set()
    for n in range(len(jobs)):
        for name, values in inputs.items():
            if rng.random() < 0.25:
                spoiled.add(n)
                if name == "receivers":
                    values[n] = code.K
                else:
                    values[n] = resized(values[n], rng.choice(wrong_lengths(len(values[n]))[:-2]))
    stall = {name: rng.choice([0, 0.6]) for name in ("i", "side", "o")}
    rig = exchange(code.decoder(), **inputs, stall=stall, seed=seed)
    assert rig.frames == [code.result(*job) for n, job in enumerate(jobs) if n not in spoiled]
    assert rig.errors


def test_a_lost_last_needs_one_side_frame_fewer():
    """Two broadcasts run together into one bad frame, which takes one side frame with it."""
    code, jobs = case(11, 5, 2), [(0, 1), (1, 1), (2, 1)]
    inputs = code.decoder_inputs(jobs)
    inputs["i"][:2] = [inputs["i"][0] + inputs["i"][1]]
    del inputs["side"][1]
    rig = exchange(code.decoder(), **inputs)
    assert rig.frames == [code.result(2, 1)]
    assert len(rig.errors) == 1


def reset_at_every_clock(core, before, after, expected):
    """Traffic with stalls, cut by a reset at each of its clocks in turn, last beats included."""
    rig, clocks, finished = Rig(core, simulator=verilog_of), 0, False
    while not finished:
        rig.rng.seed(0)
        rig.stall(0.2)
        rig.queue(**before)
        rig.run(clocks)
        finished = len(rig.frames) == 2
        rig.restart()
        rig.stall(0)
        rig.queue(**after)
        rig.finish()
        assert (rig.frames, rig.errors) == (expected, []), f"after a reset at clock {clocks}"
        rig.restart()
        clocks += 1


@pytest.mark.parametrize("problem", [(1, 0, 0), (5, 2, 1), (9, 4, 3, "air")], ids=str)
def test_reset_at_any_clock_leaves_no_trace_in_the_encoder(problem):
    code = case(*problem)
    before = {"i": [code.messages(0), code.messages(1) * 2, code.messages(2)]}
    reset_at_every_clock(code.encoder(), before, {"i": [code.messages(3)]}, [code.broadcast(3)])


@pytest.mark.parametrize("problem", [(1, 0, 0), (5, 2, 1), (5, 1, 2, "air")], ids=str)
def test_reset_at_any_clock_leaves_no_trace_in_the_decoder(problem):
    code = case(*problem)
    before = code.decoder_inputs([(0, 0), (1, 0), (2, code.K // 2)])
    before["i"][1] *= 2
    job = (3, code.K - 1)
    reset_at_every_clock(code.decoder(), before, code.decoder_inputs([job]), [code.result(*job)])
