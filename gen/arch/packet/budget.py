"""How much traffic the default checks give each core, so that even the largest design is done in time."""

import random
from typing import NamedTuple

from gen.arch.packet.formats import Format1
from gen.arch.packet.rough_link import Round, some_epoch
from gen.code.frames import MAX_FIELD, PacketModel
from gen.support.sequences import sample
from gen.support.wording import count, cuts_in_words
from hdl.packet.decoding.plan import DecoderPlan
from hdl.packet.encoding.gatherer import shortest_pass
from hdl.packet.encoding.parts import UPDATE_CLOCKS
from hdl.packet.encoding.plan import EncoderPlan


class Budget(NamedTuple):
    """What one simulator may spend. All but `most_decoders` are rough numbers of clocks."""

    longest_round: int
    one_core: int
    """A core gets no traffic that would take it longer."""
    most_decoders: int
    all_decoders: int
    """For the first round of all the checked decoders together."""
    thorough_decoders: int
    """For all the decoders that get more than the first round."""

    def for_slower_cores(self, times: int) -> "Budget":
        """Fewer decoders get less traffic, but no core goes without a check that it would have had."""
        return self._replace(
            longest_round=self.longest_round // min(times, 8),
            all_decoders=self.all_decoders // times,
            thorough_decoders=self.thorough_decoders // times,
        )


AMARANTH_BUDGET = Budget(5_000, 15_000, 32, 20_000, 10_000)
VERILOG_BUDGET = Budget(100_000, 1_000_000, 64, 1_000_000, 300_000)
SLOW_BITS = 64
"""Repair sums have R·W bits. Each 64 of them take about as long to simulate as a core of format 1."""


class Traffic(NamedTuple):
    rounds: list[Round]
    """The first has just enough of each packet to use every entry of a core's tables."""
    encoder_rounds: list[Round]
    overlong: bool
    """Whether the encoder gets a packet that is too long."""
    receivers: tuple[int, ...]
    thorough: tuple[int, ...]
    """The receivers that get all rounds and all faults. The others get the first round, over a bad link."""
    cuts: str
    """What the budget left out, in words."""


def least_encoder_clocks(plan: EncoderPlan, format: Format1) -> int:
    """Roughly, for a round with one block in each packet."""
    frames = format.model.runs.frames * (format.sizes.header_words + 2 + format.frame_gap)
    return plan.K * (1 + shortest_pass(plan)) + plan.job_count * UPDATE_CLOCKS + frames


def least_decoder_clocks(plan: DecoderPlan, format: Format1) -> int:
    """Roughly, to clear its RAM after a reset and decode such a round. Each frame comes about four times."""
    sizes = format.sizes
    frames = 4 * len(plan.frames) * (sizes.header_words + 6) + format.repair_clocks
    return sizes.sum_words + plan.move_count + 5 * len(plan.messages) + frames + 100


def plan_traffic(
    format: Format1,
    encoder: EncoderPlan,
    plans: dict[int, DecoderPlan],
    budget: Budget,
) -> Traffic:
    """`plans` has the decoders, by receiver."""
    model, sizes = format.model, format.sizes
    if model.repair:
        budget = budget.for_slower_cores(1 + model.repair * sizes.width // SLOW_BITS)
    rounds = _rounds(model, budget.longest_round)
    longest = max(map(len, rounds[-1].packets))
    encoder_clocks = least_encoder_clocks(encoder, format)
    whole_rounds = encoder_clocks <= budget.one_core
    overlong = sizes.packet_words <= budget.one_core

    # A thorough check is about ten short rounds and two long ones.
    short = max((least_decoder_clocks(plan, format) for plan in plans.values()), default=1)
    inputs = max((len(plan.first_moves) for plan in plans.values()), default=0)
    long = 10 * (short - sizes.sum_words) + 4 * sizes.sum_words + (inputs + 2) * longest // sizes.word_bytes
    most = min(budget.most_decoders, max(2, budget.all_decoders // short))
    receivers = sample(list(plans), most) if short <= budget.one_core else ()
    thorough = sample(receivers, max(2, budget.thorough_decoders // long)) if long <= budget.one_core else ()

    cuts = {
        f"no packet had more than {count(longest, 'byte')}": longest < sizes.packet_bytes,
        "the encoder got no whole round": not whole_rounds,
        "the encoder got no overlong packet": not overlong,
        f"{count(len(plans) - len(receivers), 'decoder')} had no check": len(receivers) < len(plans),
        f"{len(receivers) - len(thorough):,} of the decoders got only one short round and bad frames": (
            len(thorough) < len(receivers)
        ),
    }
    encoder_rounds = rounds if whole_rounds else []
    return Traffic(rounds, encoder_rounds, overlong, receivers, thorough, cuts_in_words("clocks", cuts))


def _rounds(model: PacketModel, most_words: int) -> list[Round]:
    """A short round and, if `most_words` allow, one of edge cases and one of long packets."""
    code, rng = model.code, random.Random(0)
    K, block = code.problem.K, min(code.dimension * model.word_bytes, model.packet_bytes)
    longest = min(model.packet_bytes, most_words // K * model.word_bytes)
    lengths = [[min(block + rng.randrange(block + 1), max(block, longest)) for _ in range(K)]]
    if longest >= block and K * UPDATE_CLOCKS <= most_words:
        edges = [0, 1, model.word_bytes, block - 1, 0, block + 1]
        lengths += [[min(edges[k % len(edges)], longest) for k in range(K - 1)] + [longest], [longest] * K]
    stamps = (some_epoch(model) << 16 | number for number in (MAX_FIELD, 0, 1))
    return [
        Round.of(model, stamp, list(map(rng.randbytes, of_round)))
        for stamp, of_round in zip(stamps, lengths, strict=False)
    ]
