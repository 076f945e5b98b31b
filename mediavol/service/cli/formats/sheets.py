"""The options of the commands that read a user's sheet."""

import click

sheet_option = click.option(
    "--sheet", metavar="NAME", help="The workbook's sheet, if several hold data; or its number."
)
column_option = click.option(
    "--column", multiple=True, metavar="FIELD=HEADING", help="The column that holds a field; repeat it."
)
