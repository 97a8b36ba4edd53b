"""Small models with known verdicts."""

RAMP = """automaton Ramp(top) {
  output x: real = 0;

  location Up { init; flow der(x) == 1; inv x <= top; }
  location Rest { flow der(x) == 0; }

  edge Up -> Rest when x >= top;
}
"""

# With this in place of the ramp, `safe` is refuted.
OVERSHOOT = RAMP.replace("x <= top", "x <= top + 1")

PROVED = "check safe: Ramp(2) always x <= 2;\n"
REFUTED = "check stays_up: Ramp(2) always at(Ramp.Up);\n"
MAP = """check tops: Ramp(top + more) always x < 3.1
  for top in [0, 4] split 8, more in [0, 1] split 4;
"""

# Both checks are proved: one since time stops, the other since an input is forbidden.
HOLLOW = """automaton Lamp { output t: clock; inv t <= 4; }
check young: Lamp always t < 100;

automaton Fussy {
  input demand: real;
  output heat: real = 0;
  inv demand <= 0.1;
  flow der(heat) == demand - heat;
}
contract Cool {
  input demand: real;
  output heat: real;
  assume 0 <= demand <= 1;
  guarantee heat <= 0.2;
}
check stays_cool: Fussy satisfies Cool;
"""

# No enclosure of a chaotic system lasts this long, and no run leaves the attractor.
ENDLESS = """automaton Lorenz {
  output x: real in [1, 1.1];
  output y, z: real in [1, 1.1];
  var t: clock;

  flow der(x) == 10 * (y - x), der(y) == x * (28 - z) - y, der(z) == x * y - 8 / 3 * z;
}

check endless: Lorenz always t < 50 or x < 21 within 1000000;
"""
