"""The short table that ends a command."""

from rich.console import Console
from rich.table import Table

from lutsmith.arrays import decibels
from lutsmith.designs.design import Design
from lutsmith.report import sentences
from lutsmith.report.chips import chip_sentences, memory_sentence
from lutsmith.report.detections import rate_rows
from lutsmith.report.record import Report, headline_figures, warnings

_COLOURS = {"passed": "green", "failed": "red"}


def print_summary(report: Report, design: Design) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    accuracy = design.accuracy
    console.print(report.core.top, style="bold", end="")
    console.print(f": {accuracy.problem}; {accuracy.estimator}\n" if accuracy else "\n")
    rows = sentences.facts(report, design)
    if report.resources.get("memory_bits") and (memory := memory_sentence(report.estimates)):
        rows.append(("memory", memory))
    if chips := chip_sentences(report.estimates):
        rows += [("chips", "by estimate, without synthesis"), *(("", text) for text in chips)]
    rows += sentences.synthesis_facts(report)
    if accuracy:
        table = Table("", sentences.measure(accuracy), "±", "dB", box=None, padding=(0, 1))
        table.columns[3].justify = "right"
        for name, figure in headline_figures(accuracy).items():
            error = f"{figure.error:.1g}" if figure.error else "exact"
            cells = f"{figure.nmse:#.4g}", error, f"{decibels(figure.nmse):.2f}"
            table.add_row(sentences.LABELS[name], *cells, style="bold" * (name == "fixed"))
        console.print(table, "")
        if rates := rate_rows(design):
            table = Table("", "misses", "false alarms", "list too short", box=None, padding=(0, 1))
            for row in rates:
                table.add_row(*row)
            console.print(table, "")
        if stages := sentences.stage_errors(accuracy):
            rows.insert(0, ("stages", "NMSE " + ", ".join(f"{nmse:.3g}" for nmse in stages)))
    for label, text in rows:
        console.print(f" {label:<9} {text}", soft_wrap=True)
    console.print()
    for note in sentences.notes(report, design):
        console.print(note, soft_wrap=True)
    for warning in warnings(report, design):
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
    colour = _COLOURS.get(report.verification.get("status", ""), "yellow")
    console.print(sentences.verdict(report.verification), style=f"bold {colour}", soft_wrap=True)
