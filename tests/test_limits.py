"""A model past a limit is refused with its cause, under caps on time and memory."""

import json
import resource
import subprocess
import sys

import pytest

BLOCK = "automaton A { var t: clock; }\n"
DOUBLING = "".join(f"system S{n + 1} = S{n} as a || S{n} as b;\n" for n in range(60))
MODELS = {
    "a tower of powers": "const c = 9^9^9^9;",
    "a huge exponent": "const c = 1e999999999;",
    "a long number": f"const c = {'7' * 100_000};",
    "deep calls": f"const c = {'abs(' * 100_000}1{')' * 100_000};",
    "a doubling composition": f"{BLOCK}system S0 = A;\n{DOUBLING}",
    "a vast map": f"{BLOCK}check m: A always t >= p for p in [0, 1] split 1000000000;",
    "a vast axis": f"{BLOCK}check m: A always t >= p for p in [0, 1e309] split 4;",
    "a wide axis": f"{BLOCK}check m: A always t >= p for p in [-1e308, 1e308] split 4;",
    "a huge file": BLOCK + "// padding\n" * 2_000_000,
}


def capped():
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
@pytest.mark.parametrize("name", MODELS)
def test_it_is_refused_once(hybrid, program, name):
    command = [program, "verify", hybrid.write("a.hyb", MODELS[name]), "--format=json"]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=capped)
    assert result.returncode == 2, result.stderr
    report = json.loads(result.stdout)
    [fault] = report["diagnostics"]
    assert (fault["severity"], report["checks"]) == ("error", [])
    assert any(word in fault["message"] for word in ["too ", "more than", "at most", "larger"]), (
        fault
    )


def test_times_past_the_largest_float_are_reported(hybrid):
    model = f"""{BLOCK}automaton B {{ output x: real = 0; flow der(x) == 1 - x; }}
      check late: A always t < 1e309;
      check long: B always x <= 2 within 1e309;"""
    late, long = hybrid.json("verify", hybrid.write("a.hyb", model), "--report=a.html")["checks"]
    assert (late["verdict"], late["trace"][-1]["time"]) == ("refuted", sys.float_info.max)
    assert (long["verdict"], long["horizon"]) == ("proved", sys.float_info.max)
