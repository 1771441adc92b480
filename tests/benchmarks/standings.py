"""The tables and the plot of `archive.py`."""

from matplotlib.figure import Figure

from benchmarks.peers import CLASSIC, PEERS

MOST_CLASSES_FOR_AUTO = 8


def write(fits, out):
    """Write scores.csv, standings.md and peers.png, and return the text of the standings."""
    by_set = fits.pivot_table(["ari", "seconds", "classes"], "set", "method", sort=False)
    scores = by_set["ari"][fits.method.unique()]
    scores.to_csv(out / "scores.csv", float_format="%.3f")
    columns = {
        f"Mean of {len(scores)} sets": scores.mean(),
        "Mean rank": scores.filter(["srcframe", *PEERS]).rank(axis=1, ascending=False).mean(),
        "Seconds": by_set["seconds"].sum(),
    }
    lines = ["| Method | " + " | ".join(columns) + " |", "|---" * (1 + len(columns)) + "|"]
    for method in scores:
        cells = [f"{column.get(method, float('nan')):.3f}" for column in columns.values()]
        lines.append(f"| {method} | {' | '.join(cells)} |".replace("nan", ""))
    if "srcframe" in scores:
        lines += ["", *_findings(scores, by_set["classes"]["srcframe"])]
        if peers := [peer for peer in PEERS if peer in scores]:
            _plot(scores, peers).savefig(out / "peers.png", dpi=90)
    text = "\n".join(lines)
    (out / "standings.md").write_text(text + "\n")
    return text


def _findings(scores, classes):
    ours = scores["srcframe"]
    if set(CLASSIC) <= set(scores):
        near = ours >= scores[list(CLASSIC)].max(axis=1) - 0.02
        yield f"srcframe is within 0.02 of the best classic peer on {near.sum()} sets."
    if "k-means" in scores:
        lead = ours - scores["k-means"]
        yield f"Its least lead over k-means is {lead.min():.3f}, on {lead.idxmin()}."
    if "srcframe, auto K" in scores:
        few = scores[classes <= MOST_CLASSES_FOR_AUTO].mean()
        yield (
            f"On the sets of at most {MOST_CLASSES_FOR_AUTO} classes its mean is "
            f"{few['srcframe']:.3f} at the true K, and {few['srcframe, auto K']:.3f} with auto."
        )


def _plot(scores, peers):
    figure = Figure(figsize=(11, 2.9 * -(-len(peers) // 4)), layout="constrained")
    for place, peer in enumerate(peers, 1):
        axes = figure.add_subplot(-(-len(peers) // 4), 4, place, aspect=1)
        axes.axline((0, 0), slope=1, color="0.7", linewidth=1)
        axes.scatter(scores[peer], scores["srcframe"], s=14)
        axes.set(
            xlabel=f"ARI of {peer}", ylabel="ARI of srcframe", xlim=(-0.1, 1.05), ylim=(-0.1, 1.05)
        )
    return figure
