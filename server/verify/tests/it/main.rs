#![cfg(test)]

mod affine;
mod affine_random;
mod claims;
mod components;
mod contracts;
mod curved;
mod dominance;
mod examples;
mod falsifier;
mod hard;
mod hierarchy;
mod inclusion;
mod invariants;
mod lanes;
mod maps;
mod neighbours;
mod nonlinear;
mod polyhedra;
mod replay;
mod scheduler;
mod slicing;
mod sliding;
mod support;
mod timelock;
mod zones;
