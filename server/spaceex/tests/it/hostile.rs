//! No file makes the readers panic or run out of memory, and whatever they accept is a valid model.

use hybrid_spaceex::import;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::support::{CONFIG, MODEL, diagnostics, edited};

fn refusal(model: &str) -> String {
    import(model, "system = n0").unwrap_err().text
}

#[test]
fn entities_are_not_expanded() {
    let entities: String = (1..10)
        .map(|level| format!("<!ENTITY e{level} \"{}\">", format!("&e{};", level - 1).repeat(10)))
        .collect();
    let model =
        format!("<!DOCTYPE sspaceex [<!ENTITY e0 \"x\">{entities}]><sspaceex>&e9;</sspaceex>");
    assert!(refusal(&model).contains("entity declarations are not read"));
}

#[test]
fn deep_nesting_is_refused() {
    assert!(refusal(&"<a b='/>'><!-- </a> -->".repeat(100_000)).contains("nested too deeply"));
    for opening in ["(", "-", "!", "2^", "sqrt("] {
        let model = edited(MODEL, "x &lt;= 19", &format!("{}x", opening.repeat(100_000)));
        assert!(import(&model, CONFIG).unwrap_err().text.contains("nested too deeply"));
    }
}

#[test]
fn networks_that_multiply_are_refused() {
    let tower = |binds: &dyn Fn(usize) -> String| {
        let networks: String = (0..60)
            .map(|level| {
                format!(
                    "<component id='n{level}'><param name='x'/>{}</component>",
                    binds(level + 1)
                )
            })
            .collect();
        format!(
            "<sspaceex>{networks}<component id='n60'><param name='x'/><location id='1'/></component></sspaceex>"
        )
    };
    let bind = |level: usize, name: &str, value: &str| {
        format!("<bind component='n{level}' as='{name}'><map key='x'>{value}</map></bind>")
    };
    assert!(
        refusal(&tower(&|level| bind(level, "a", "x") + &bind(level, "b", "x")))
            .contains("too large")
    );
    assert!(refusal(&tower(&|level| bind(level, "a", "x + x"))).contains("too large"));
}

/// Replaces a word by another of the same text, or by a troublesome one.
fn mutated(text: &str, random: &mut SmallRng) -> String {
    const ODD: [&str; 14] = [
        "", "0", "1e999999", "'", "é", "(", "^", "true", "false", "const", "2 * hall", "x'", "p",
        "9^9^9",
    ];
    let words: Vec<&str> =
        text.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let (at, other) = (random.random_range(0..words.len()), words.choose(random).unwrap());
    let end = words[at].trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    let new = if random.random_bool(0.5) {
        ODD.choose(random).unwrap()
    } else {
        other.trim_end_matches(|c: char| !c.is_alphanumeric())
    };
    format!("{}{new}{end}{}", words[..at].concat(), words[at + 1..].concat())
}

#[test]
fn mutants_are_refused_or_valid() {
    let (mut random, mut accepted) = (SmallRng::seed_from_u64(6), std::collections::HashSet::new());
    let (mut model, mut config) = (MODEL.to_owned(), CONFIG.to_owned());
    for round in 0..6000 {
        let (next_model, next_config) = match round % 5 {
            0 => (model.clone(), mutated(&config, &mut random)),
            _ => (mutated(&model, &mut random), config.clone()),
        };
        if let Ok(imported) = import(&next_model, &next_config) {
            if accepted.insert(imported.text.clone()) {
                let faults = diagnostics(&imported.text);
                let is_arithmetic = |fault: &String| {
                    ["too large", "more than", "undefined", "zero"]
                        .iter()
                        .any(|cause| fault.contains(cause))
                };
                assert!(
                    faults.iter().all(is_arithmetic),
                    "{faults:?}\n{next_model}\n{next_config}\n{}",
                    imported.text
                );
            }
            (model, config) = (next_model, next_config);
        }
        if round % 300 == 299 {
            (model, config) = (MODEL.to_owned(), CONFIG.to_owned());
        }
    }
    assert!(accepted.len() > 100, "{}", accepted.len());
}
