//! Reading and writing numbers without loss.

use std::fmt;
use std::str::FromStr;

use dashu::integer::UBig;

use super::Rational;

/// The most digits, and the largest exponent, that a literal may have.
const MAX_DIGITS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParseRationalError {
    Malformed,
    TooLarge,
}

impl fmt::Display for ParseRationalError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed => write!(out, "this is not a number"),
            Self::TooLarge => {
                write!(
                    out,
                    "a number may have at most {MAX_DIGITS} digits, and an exponent within ±{MAX_DIGITS}"
                )
            }
        }
    }
}

impl std::error::Error for ParseRationalError {}

/// Reads `12`, `-0.1`, `2.5E+4` and `1/3`.
impl FromStr for Rational {
    type Err = ParseRationalError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('/') {
            Some((top, bottom)) => {
                decimal(top)?.checked_div(&decimal(bottom)?).ok_or(ParseRationalError::Malformed)
            }
            None => decimal(text),
        }
    }
}

fn split_sign(text: &str) -> (i32, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn decimal(text: &str) -> Result<Rational, ParseRationalError> {
    use ParseRationalError::{Malformed, TooLarge};
    let (sign, text) = split_sign(text.trim());
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (exponent_sign, exponent) = split_sign(exponent);
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    if !is_digits(&digits) || !is_digits(exponent) {
        return Err(Malformed);
    }
    let exponent: usize = exponent.parse().map_err(|_| TooLarge)?;
    if digits.len() > MAX_DIGITS || exponent > MAX_DIGITS {
        return Err(TooLarge);
    }
    let shift = exponent_sign * exponent as i32 - fraction.len() as i32;
    let digits = Rational::from_big(digits.parse::<UBig>().map_err(|_| Malformed)?.into());
    Ok(Rational::from(sign) * digits * Rational::from(10).pow(shift).ok_or(TooLarge)?)
}

impl Rational {
    /// How many decimals write this number exactly, if any number of them does.
    pub fn decimals(&self) -> Option<usize> {
        let mut rest = self.big().denominator().clone();
        let twos = rest.remove(&UBig::from(2u8))?;
        let fives = rest.remove(&UBig::from(5u8))?;
        rest.is_one().then_some(twos.max(fives))
    }
}

/// A decimal where that is exact, and otherwise a fraction.
impl fmt::Display for Rational {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (top, bottom) = self.abs().big().into_owned().into_parts();
        let sign = if self.is_negative() { "-" } else { "" };
        match self.decimals() {
            None => write!(out, "{sign}{top}/{bottom}"),
            Some(0) => write!(out, "{sign}{top}"),
            Some(decimals) => {
                let digits = (top * (UBig::from(10u8).pow(decimals) / bottom)).to_string();
                let padded = "0".repeat((decimals + 1).saturating_sub(digits.len())) + &digits;
                let (whole, fraction) = padded.split_at(padded.len() - decimals);
                write!(out, "{sign}{whole}.{fraction}")
            }
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
