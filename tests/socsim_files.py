"""Small SOCSIM jobs for tests."""

import numpy as np

DEATHS = "".join(
    f"death 1 {sex} single\n1 0 0.004\n50 0 0.0003\n80 0 0.003\n100 0 0.02\n" for sex in "FM"
)
ONE_QUEUE = "marriage_queues 1\nmarriage_eval distribution\n"


def block(heading, rate, ages=(15, 45)):
    return f"{heading}\n{ages[0]} 0 0\n{ages[1]} 0 {rate}\n100 0 0\n"


BIRTHS = block("birth 1 F single 0", 0.007) + block("birth 1 F married 0", 0.007)


def write_founders(folder, size=200, groups=1, born=(721, 1201), fmult=0):
    """Single people, whose ids are not their rows. The last is born in month 1200."""
    people = np.zeros((size, 14))
    people[:, 0], people[:, 1] = 2 * np.arange(size) + 11, np.arange(size) % 2
    people[:, 2], people[:, 11] = np.arange(size) // 2 % groups + 1, 1
    people[:, 4] = np.linspace(born[0], born[1] - 1, size).round()
    people[-1, 4], people[:, 13] = 1200, fmult * people[:, 1]
    np.savetxt(folder / "start.opop", people, fmt="%g")


def write_job(folder, *segments, settings="", name="job.sup", **founders):
    """Each segment is its months and its text."""
    write_founders(folder, **founders)
    text = f"* A job\nsegments {len(segments)}\nfirstyear 2000\ninput_file start\n{settings}"
    text += "".join(f"duration {months}\n{rates}run\n" for months, rates in segments)
    (folder / name).write_text(text)
    return folder / name
