#![cfg(test)]

mod completion;
mod editing;
mod fixes;
mod hints;
mod hover;
mod navigation;
mod rename;
mod structure;
mod support;
