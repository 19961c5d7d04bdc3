"""The terminal summary, report.json, report.html and figures."""
