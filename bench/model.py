"""A model, not a measurement, of the harmonic chop on many ranks, from parts measured on two."""
import math
from dataclasses import dataclass

# Assumed, since one node cannot measure them: a modest interconnect and parallel file system.
BYTES_PER_SECOND = 1e9
MESSAGE_SECONDS = 5e-6
FILE_SECONDS = 1.0  # creating, opening, syncing and renaming, beyond what they take here
LAUNCH_SECONDS_PER_DOUBLING = 0.1
CHECKPOINT_INTERVAL = 900.0


@dataclass
class Parts:
    seconds_each: float  # one realisation on one core
    scatter: float  # relative spread of the cost of a batch
    lanes: int
    start_seconds: float
    reduce_seconds: float
    write_seconds: float
    sum_bytes: int
    megabytes: float
    datasets: int


def predict(parts: Parts, ranks: int, realisations: int) -> str:
    """One row of a Markdown table."""
    rounds = math.log2(ranks)
    ideal = parts.seconds_each * realisations / ranks
    batches = math.ceil(math.ceil(realisations / ranks) / parts.lanes)
    # The slowest of many Gaussian totals.
    slowest = parts.lanes * parts.seconds_each * (
        batches + parts.scatter * math.sqrt(batches * 2 * math.log(ranks)))
    # Recursive halving moves one copy of the sums through a rank, whatever the number of ranks.
    checkpoint = (2 * parts.reduce_seconds + parts.sum_bytes / BYTES_PER_SECOND
                  + parts.write_seconds + FILE_SECONDS
                  + 4 * parts.datasets * rounds * MESSAGE_SECONDS)
    total = (parts.start_seconds + rounds * LAUNCH_SECONDS_PER_DOUBLING + slowest
             + checkpoint * math.ceil(slowest / CHECKPOINT_INTERVAL))
    return (f"| {ranks} | {realisations:.4g} | {total:.0f} s | {parts.sum_bytes / 1e6:.1f} MB "
            f"| {parts.megabytes:.0f} MB | {slowest / ideal - 1:.1%} | {ideal / total:.1%} |")


def table(parts: Parts) -> str:
    cases = [(512, 2048), (512, 10**6), (512, 2 * 10**6), (512, 10**7),
             (20480, 10**7), (20480, 10**9)]
    return "\n".join([
        "| ranks | realisations | time | reduced by a rank | memory of a rank | imbalance "
        "| efficiency |", "|---|---|---|---|---|---|---|",
        *(predict(parts, *case) for case in cases)])
