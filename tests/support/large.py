"""A large model: 10,000 lines with 1,000 compositions, in all three notations."""

UNITS = 200
CHAIN = 10

HEAD = """const SAMPLING = 2;

/// Every unit has one.
automaton Sensor {
  input level: real;
  output reading: real;

  define reading = level + 0.01;
}
"""

UNIT = """
const LIMIT_@ = 10@;

automaton Tank_@ {
  input inflow: real;
  output level: real in [6, 7];
  location Normal { init; flow der(level) == inflow - 0.5; inv level <= LIMIT_@; }
  location Full { flow der(level) == 0; }
  edge Normal -> Full when level >= LIMIT_@;
  edge Full -> Normal when inflow <= 0.5;
}

deterministic automaton Valve_@(low, high) {
  input reading: real;
  output inflow: discrete real = 0;
  location Shut { init; }
  location Open;
  edge Shut -> Open urgent when reading <= low do inflow := 1;
  edge Open -> Shut urgent when reading >= high do inflow := 0;
}

agent Log_@ {
  input level: real;
  var t: clock;
  submode Waiting { inv t <= SAMPLING; }
  edge start -> Waiting when level >= 0;
  edge start -> Waiting otherwise;
  edge Waiting -> Waiting when t >= SAMPLING do t := 0;
}

component Gear_@(from, to) {
  input speed: real;
  output engaged: bool;
  var age: clock;
  entry select;
  exit done;
  location running;
  jump select -> running when from <= speed < to do engaged := true, age := 0;
  flow running -> running when age <= @ + 1;
  jump running -> done when age >= 1 and speed' > to do engaged := false;
  jump running -> running otherwise;
}

system Box_@ = Gear_@(0, 30) + Gear_@(30, 120);
system Twin_@ = Box_@ || Box_@[engaged := spare];
system Loop_@ = (Tank_@ || Sensor || Valve_@(5, 8) || Log_@) \\ {inflow, reading};
system Line_@ = Loop_@[level := level_@] as unit_@ || PREVIOUS;
system Pair_@ = Loop_@ as main || Loop_@[level := backup] as reserve;

check safe_@: Loop_@ always level < 9;
"""


def large_model() -> str:
    def unit(number: int) -> str:
        previous = f"Line_{number - 1}" if number % CHAIN else "Sensor"
        return UNIT.replace("@", str(number)).replace("PREVIOUS", previous)

    return HEAD + "".join(map(unit, range(UNITS)))
