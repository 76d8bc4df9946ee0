"""Diebold and Yilmaz's (2012) volatility spillovers among four US asset classes, 1999 to 2010.

It reads dy2012_log_range_variance.csv from the folder SKCOPULA_DATA: the authors' daily log
variances, from the R package ConnectednessApproach.
"""

import argparse

from _common import beside, print_table, read_data

from skcopula.diagnostics import connectedness
from skcopula.margins import VARMAFilter

# In percent: each market's own share, and the total spillover index.
PUBLISHED = {"SP500": 88.76, "R_10Y": 81.45, "DJUBSCOM": 93.69, "USDX": 85.73, "Total": 12.59}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="save a picture of the table")
    arguments = parser.parse_args()

    variances = read_data("dy2012_log_range_variance.csv")
    result = connectedness(VARMAFilter(ar=4).fit(variances), horizon=10)
    print(result)
    ours = dict(zip(result.columns, result.table.diagonal(), strict=True), Total=result.total)
    rows = [[name, beside(100 * ours[name], share, 2)] for name, share in PUBLISHED.items()]
    print_table("Own shares and the total, in percent", ["", "Ours [published]"], rows)
    if arguments.plot:
        from skcopula.plotting import ConnectednessDisplay

        ConnectednessDisplay(result).plot().figure_.savefig(arguments.plot)


if __name__ == "__main__":
    main()
