//! Identifiers that are valid and distinct, and otherwise as given.

use std::collections::{HashMap, HashSet};

use unicode_ident::{is_xid_continue, is_xid_start};

/// The words that could not name a variable, an action, a location or a block everywhere.
const RESERVED: &[&str] = &["action", "any", "default", "der", "false", "if", "not", "pi", "true"];

/// The names in use in one scope.
#[derive(Clone, Default)]
pub(crate) struct Names {
    taken: HashSet<String>,
    /// The last number that was appended to each stem.
    numbers: HashMap<String, usize>,
}

impl Names {
    pub fn reserve(&mut self, name: &str) {
        self.taken.insert(name.to_owned());
    }

    pub fn fresh(&mut self, wanted: &str) -> String {
        let stem = identifier(wanted);
        let mut name = stem.clone();
        while !self.taken.insert(name.clone()) {
            let number = self.numbers.entry(stem.clone()).or_insert(1);
            *number += 1;
            name = format!("{stem}_{number}");
        }
        name
    }
}

fn identifier(wanted: &str) -> String {
    let name: String = wanted.chars().map(|c| if is_xid_continue(c) { c } else { '_' }).collect();
    if RESERVED.contains(&name.as_str()) {
        format!("{name}_")
    } else if name.starts_with(|c| c == '_' || is_xid_start(c)) {
        name
    } else {
        format!("_{name}")
    }
}
