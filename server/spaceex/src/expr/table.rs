//! Hyst's lookup tables: `lut([x, y], reshape([values], rows, columns), [xs], [ys])`.
//!
//! A table interpolates linearly in each argument, and goes on straight beyond its last breakpoints.

use hybrid_logic::{Rational, Term, Var};
use itertools::Itertools;

use super::Expr;
use super::lexer::Token;
use super::parser::{Parsed, Parser};

/// Written out, a table has about this many operations for each value and corner of a cell.
const MAX_CORNERS: usize = 8_000;

#[derive(Debug, PartialEq)]
pub(crate) struct Table {
    /// The first argument varies fastest, as in Matlab.
    values: Vec<Rational>,
    breakpoints: Vec<Vec<Rational>>,
}

impl Table {
    /// Reads what follows `lut(`.
    pub(super) fn parse(parser: &mut Parser, start: &str) -> Parsed<(Self, Vec<Expr>)> {
        let arguments = matrix(parser)?;
        parser.expect(",")?;
        let is_reshaped = parser.take(Token::Name("reshape")) && parser.eat("(");
        let values = numbers(parser)?;
        if is_reshaped {
            while parser.eat(",") {
                parser.value()?;
            }
            parser.expect(")")?;
        }
        let mut breakpoints = Vec::new();
        while parser.eat(",") {
            breakpoints.push(numbers(parser)?);
        }
        parser.expect(")")?;
        let cells = breakpoints.iter().map(Vec::len).fold(1, usize::saturating_mul);
        let is_rising = |axis: &Vec<Rational>| axis.len() > 1 && axis.is_sorted_by(|a, b| a < b);
        let fault = if breakpoints.len() != arguments.len() || !breakpoints.iter().all(is_rising) {
            "`lut` needs two or more rising breakpoints for each argument"
        } else if cells != values.len() {
            "`lut` needs one value for each combination of breakpoints"
        } else if cells > MAX_CORNERS >> arguments.len().min(16) {
            "this `lut` is too large"
        } else {
            return Ok((Self { values, breakpoints }, arguments));
        };
        Err(parser.remark(start, fault))
    }

    /// As a function of the language.
    pub fn definition(&self, name: &str) -> String {
        let arguments = (1..=self.breakpoints.len()).map(|axis| format!("x{axis}")).collect_vec();
        format!("fn {name}({}) ={};\n", arguments.join(", "), self.cases(&mut Vec::new()))
    }

    /// The cases of the axes that come after those whose segments `cell` gives.
    fn cases(&self, cell: &mut Vec<usize>) -> String {
        let Some(axis) = self.breakpoints.get(cell.len()) else {
            return format!(" {}", self.interpolated(cell, 0).polynomial().to_term());
        };
        let (name, indent) = (format!("x{}", cell.len() + 1), "  ".repeat(cell.len() + 1));
        let segments = (0..axis.len() - 1).rev().map(|segment| {
            cell.push(segment);
            let inner = self.cases(cell);
            cell.pop();
            (segment, inner)
        });
        let segments = segments.dedup_by(|later, earlier| later.1 == earlier.1).collect_vec();
        if let [(_, only)] = segments.as_slice() {
            return only.clone();
        }
        let mut text = String::new();
        for (segment, mut inner) in segments.into_iter().rev() {
            if inner.starts_with('\n') {
                inner = format!(" ({inner})");
            }
            let lead = if text.is_empty() { "" } else { "else " };
            text += &match segment + 2 == axis.len() {
                true => format!("\n{indent}{}{inner}", lead.trim_end()),
                false => format!("\n{indent}{lead}if {name} < {} then{inner}", axis[segment + 1]),
            };
        }
        text
    }

    /// Over the axes of `cell`, with the later axes fixed at the index `later`.
    fn interpolated(&self, cell: &[usize], later: usize) -> Term {
        let Some((&segment, earlier)) = cell.split_last() else {
            return self.values[later].clone().into();
        };
        let axis = &self.breakpoints[earlier.len()];
        let [low, high] =
            [0, 1].map(|end| self.interpolated(earlier, later * axis.len() + segment + end));
        let argument = Term::from(Var::real(format!("x{}", cell.len()).as_str()));
        let width = Term::from(&axis[segment + 1] - &axis[segment]);
        &low + (high - &low) * (argument - Term::from(axis[segment].clone())) / width
    }
}

/// `[a, b; c, d]`, column by column.
fn matrix(parser: &mut Parser) -> Parsed<Vec<Expr>> {
    let start = parser.rest;
    parser.expect("[")?;
    let mut rows = Vec::new();
    while rows.is_empty() || parser.eat(";") {
        let mut row = vec![parser.value()?];
        while parser.eat(",") {
            row.push(parser.value()?);
        }
        rows.push(row);
    }
    parser.expect("]")?;
    if !rows.iter().map(Vec::len).all_equal() {
        return Err(parser.remark(start, "the rows of this table differ in length"));
    }
    Ok((0..rows[0].len())
        .flat_map(|column| rows.iter().map(move |row| row[column].clone()))
        .collect())
}

fn numbers(parser: &mut Parser) -> Parsed<Vec<Rational>> {
    let start = parser.rest;
    let number = |entry: &Expr| entry.term(&|_| None)?.as_constant().cloned();
    let numbers: Option<_> = matrix(parser)?.iter().map(number).collect();
    numbers
        .ok_or_else(|| parser.remark(start, "the values and breakpoints of `lut` must be numbers"))
}
