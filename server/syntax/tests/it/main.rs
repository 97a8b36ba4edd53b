#![cfg(test)]

mod editing;
mod errors;
mod format;
mod limits;
mod meaning;
mod support;
