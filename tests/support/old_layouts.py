"""The older layouts of an SDP directory, and archives, from the current one in JSON."""

import json
import shutil
from pathlib import Path


def _blocks(source):
    count = json.loads((source / "control.json").read_text())["num_blocks"]
    return [
        json.loads((source / f"block_info_{j}.json").read_text())
        | json.loads((source / f"block_data_{j}.json").read_text())
        for j in range(count)
    ]


def as_version_2_5(source, target):
    target.mkdir()
    for name in "control.json", "objectives.json":
        shutil.copy(source / name, target)
    for j, block in enumerate(_blocks(source)):
        (target / f"block_{j}.json").write_text(json.dumps(block))
    return target


def as_text(source, target, processes=1, odd_row=False):
    """With `odd_row`, a constant block has one row in its odd basis, as from qboot."""

    def write(name, *parts):
        (target / name).write_text("".join(f"{item}\n" for part in parts for item in part))

    def listed(items):
        return [len(items), *items]

    def matrix(rows, columns):
        return [f"{len(rows)} {columns}", *(x for row in rows for x in row)]

    target.mkdir()
    blocks, objectives = _blocks(source), json.loads((source / "objectives.json").read_text())
    write("objectives", [objectives["constant"]], listed(objectives["b"]))
    for j, block in enumerate(blocks):
        write(f"primal_objective_c.{j}", listed(block["c"]))
        write(f"free_var_matrix.{j}", matrix(block["B"], len(objectives["b"])))
    for r in range(processes):
        own = list(range(len(blocks)))[::-1][r::processes]
        sizes = [(blocks[j]["dim"], blocks[j]["num_points"]) for j in own]
        lists = [own, [m for m, _ in sizes], [K - 1 for _, K in sizes]]
        lists.append([len(blocks[j]["c"]) for j in own])
        lists.append([m * ((K + 1 - odd) // 2) for m, K in sizes for odd in (0, 1)])
        lists.append([m * K for m, K in sizes for _ in (0, 1)])
        write(f"blocks.{r}", [processes], *map(listed, lists))
        bases = (
            matrix(
                blocks[j][f"bilinear_bases_{part}"] or [["0.5"]] * odd_row, blocks[j]["num_points"]
            )
            for j in own
            for part in ("even", "odd")
        )
        write(f"bilinear_bases.{r}", [len(own)], *bases)
    return target


def archived(source, kind, in_folder=False):
    """`kind` is zip, tar or gztar."""
    root, base = (source.parent, source.name) if in_folder else (source, ".")
    return Path(shutil.make_archive(f"{source}-{in_folder}", kind, root, base))
