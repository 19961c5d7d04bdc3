"""report.html: one page that needs no other file and runs no script."""

from functools import cache

import jinja2

from lutsmith.arrays import decibels
from lutsmith.designs.design import Design
from lutsmith.hardware.devices import RESOURCES
from lutsmith.hardware.templates import render
from lutsmith.report import charts, detections, sentences
from lutsmith.report.chips import chip_rows, memory_rows
from lutsmith.report.record import Report, headline_figures, warnings
from lutsmith.report.sensing import matrix_chart
from lutsmith.report.structure import stage_blocks
from lutsmith.version import __version__


def render_page(report: Report, design: Design) -> str:
    accuracy = design.accuracy
    return _template().render(
        report=report,
        core=report.core,
        design=design,
        accuracy=accuracy,
        figures={sentences.LABELS[name]: f for name, f in headline_figures(accuracy).items()},
        measure=accuracy and sentences.measure(accuracy),
        bound=accuracy and sentences.as_headline(accuracy, accuracy.bound),
        stage_errors=accuracy and sentences.stage_errors(accuracy),
        trends=charts.trend_charts(accuracy),
        learning=charts.learning_chart(accuracy),
        rates=detections.rate_rows(design),
        operating=detections.operating_chart(design),
        warnings=warnings(report, design),
        verdict=sentences.verdict(report.verification),
        facts=sentences.facts(report, design),
        synthesis=sentences.synthesis_facts(report),
        chips=chip_rows(report.estimates),
        resources=RESOURCES,
        memory=memory_rows(report.estimates),
        notes=sentences.notes(report, design),
        stages=stage_blocks(design),
        table=charts.table_chart(design),
        weights=charts.weights_chart(design),
        matrix=matrix_chart(design),
        example=None if design.graph.stream else charts.example_chart(design),
        stream=charts.stream_chart(design),
        instance=render("instance.v", core=report.core),
        version=__version__,
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lutsmith.report", "templates"),
        undefined=jinja2.StrictUndefined,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["decibels"] = decibels
    environment.filters["signed"] = lambda value, form: format(value, form).replace("-", "−")
    return environment.get_template("page.html.j2")
