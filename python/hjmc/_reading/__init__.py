"""From a user's file to cells, numbers, dates and tenors. Nothing here knows what they mean.

A source is a path, an open file, a DataFrame, a Series, a dict or an array. Each becomes a `Table` of text `.cells`:

    find_table(source, find, sheet=)    what `find` makes of the one table on which it raises no `NoTable`
    open_sheets(source)                 all of them, as `.visible` and `.table(name)`: a workbook's sheets, an archive's
                                        files, or the lists in JSON or XML, named by the keys that lead to them

Rows under headings spelled in many ways, below any title, such as trades, quotes or a long table:

    read_records(source, columns=, required=), table_records(table, ...)
                                        `Records`; a `Record` gives `.text`, `.number`, `.rate`, `.years` and `.date`
    tenor_pairs(table, name)            first gives headings to a dict, a Series, or two bare columns or rows

Columns of numbers, such as fixings or a matrix:

    dated_region(table, day_numbers=)    a `Region`: the header, the column of dates and the `.columns` of numbers.
                                        Narrow it with `dataclasses.replace`, or build one by hand
    read_body(region, rows=None)         a `Body`: `.values`, `.rows`, `.prose` and `.notes`; also `Records.body`
    read_dates(body), read_rates(body)  the dates, and decimals by the rules for units; each comes with notes
    written_units(body)                 only what the table says of its units, for numbers that are not rates

One cell: `parse_number`, `parse_date`, `parse_tenor`, `label_years`, `is_missing`. One heading: `stated_unit`,
`without_unit`, `time_unit`. One argument: `as_date`. Users' text goes into a message through `shown` and `listed`.
"""

from hjmc._reading.body import Body, read_body, read_dates
from hjmc._reading.dates import as_date, parse_date
from hjmc._reading.numbers import PER_UNIT, in_decimals, is_missing, parse_number, stated_unit, without_unit
from hjmc._reading.records import LARGEST_BARE_RATE, Record, Records, read_records, table_records, tenor_pairs
from hjmc._reading.region import Region, census, dated_region
from hjmc._reading.sources import File, TableSource, find_table, is_file, open_sheets
from hjmc._reading.table import Cells, NoTable, Places, Sheets, Table, Unsettled, listed, shown
from hjmc._reading.tenors import label_years, parse_tenor, time_unit
from hjmc._reading.units import UNIT_OPTION, checked_unit, read_rates, written_units

__all__ = [
    "LARGEST_BARE_RATE",
    "PER_UNIT",
    "UNIT_OPTION",
    "Body",
    "Cells",
    "File",
    "NoTable",
    "Places",
    "Record",
    "Records",
    "Region",
    "Sheets",
    "Table",
    "TableSource",
    "Unsettled",
    "as_date",
    "census",
    "checked_unit",
    "dated_region",
    "find_table",
    "in_decimals",
    "is_file",
    "is_missing",
    "label_years",
    "listed",
    "open_sheets",
    "parse_date",
    "parse_number",
    "parse_tenor",
    "read_body",
    "read_dates",
    "read_rates",
    "read_records",
    "shown",
    "stated_unit",
    "table_records",
    "tenor_pairs",
    "time_unit",
    "without_unit",
    "written_units",
]
