use crate::support::{diagnostics, fault, quiet};

fault!(tower_of_powers, "const k = 9^9^9^9;", "9^9^9^9" => "9^9^2");
fault!(huge_exponent, "const k = 1e999999999;", "999999999" => "300");

fn chain(first: &str, length: usize, next: impl Fn(usize) -> String) -> String {
    (1..=length).rev().map(next).chain([first.into()]).collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn refused_once(source: &str) {
    let found = diagnostics(source);
    assert!(found.starts_with("error[too-large]") && found.lines().count() == 1, "{found}");
}

#[test]
fn a_doubling_composition_is_refused() {
    refused_once(&chain("automaton S0 {}", 60, |n| format!("system S{n} = S{0} || S{0};", n - 1)));
}

#[test]
fn a_doubling_function_is_refused() {
    refused_once(&chain("fn f0(x) = sin(x);", 60, |n| {
        format!("fn f{n}(x) = f{0}(x) * cos(f{0}(x));", n - 1)
    }));
}

#[test]
fn a_deepening_function_is_refused() {
    refused_once(&chain("fn f0(x) = sin(x);", 60, |n| {
        format!("fn f{n}(x) = f{0}(f{0}(x));", n - 1)
    }));
}

#[test]
fn a_squaring_constant_is_refused() {
    refused_once(&chain("const k0 = 3;", 60, |n| format!("const k{n} = k{0} * k{0};", n - 1)));
}

#[test]
fn long_chains_of_definitions_need_no_large_stack() {
    quiet(&chain("const k0 = 3;", 5000, |n| format!("const k{n} = k{} + 1;", n - 1)));
    quiet(&chain("automaton S0 {}", 500, |n| format!("system S{n} = S{} || S0;", n - 1)));
}
