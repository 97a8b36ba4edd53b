#![cfg(test)]

mod hostile;
mod reading;
mod support;
