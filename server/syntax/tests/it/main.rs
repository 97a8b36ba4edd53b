mod editing;
mod errors;
mod limits;
mod meaning;
mod support;
