"""Runs Hybrid beside the peers whose paths are given, and prints the tables of docs/performance.md.

Usage, in tests/: python -m benchmarks HYBRID [--flowstar DRIVER] [--phaverlite PROGRAM MODELS]
                                             [--tank PROGRAM]
"""

import argparse
from pathlib import Path

from benchmarks import flowstar, phaverlite, tank_maps

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("hybrid", type=Path, help="a release build of Hybrid")
parser.add_argument("--flowstar", type=Path, metavar="DRIVER", help="built flowstar_driver.cpp")
parser.add_argument("--phaverlite", type=Path, nargs=2, metavar=("PROGRAM", "MODELS"))
parser.add_argument("--tank", type=Path, metavar="PROGRAM", help="the simulation of the tank maps")
arguments = parser.parse_args()
if not (arguments.flowstar or arguments.phaverlite or arguments.tank):
    parser.error("name at least one peer")
hybrid = arguments.hybrid.resolve()
if arguments.flowstar:
    flowstar.main(hybrid, arguments.flowstar.resolve())
    print()
if arguments.phaverlite:
    phaverlite.main(hybrid, *arguments.phaverlite)
    print()
if arguments.tank:
    tank_maps.main(hybrid, arguments.tank.resolve())
