"""Random models for the proof rules, in every construct of the language.

The parts are small, and meddle: they read, watch, define and write each other's variables. A
specification is its design with a few changes, most of which make no difference to a part alone.
"""
