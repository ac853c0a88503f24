"""What commands may ask of a report, beyond what users may."""

from hjmc._report.book import Report
from hjmc._report.summary import Summary


def summary_of(report: Report) -> Summary:
    return report._summary
