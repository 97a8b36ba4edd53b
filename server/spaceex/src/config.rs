//! The configuration file: `key = value`, of which five keys bear on the meaning.

use hybrid_logic::{Name, Rational};
use hybrid_model::spelling::nearest;

use crate::expr::number;
use crate::message::{File, Place, Remark, Text, Warnings, excerpt};

const QUOTES: [(char, char); 4] = [('"', '"'), ('“', '”'), ('„', '“'), ('\'', '\'')];
const LINE_ENDS: [char; 2] = ['\n', '\r'];
const KEYS: [&str; 5] = ["system", "initially", "forbidden", "scenario", "time-horizon"];
/// How the keys begin that tune SpaceEx or its output.
const TUNING: &str = "abs-err additional-options clustering compact-sections directions error-model \
    flowpipe- global-time-horizon intersection- iter-max list-components minbrak model-file ode- \
    output- override- plwl quantify- refine- rel-err sampling-time set-aggregation show- simu- split \
    use-all-dirs verbosity";

/// An empty value is an absent one.
#[derive(Default)]
pub(crate) struct Config {
    pub system: Option<Text>,
    pub initially: Option<Text>,
    pub forbidden: Option<Text>,
    scenario: Option<Text>,
    time_horizon: Option<Text>,
}

impl Config {
    pub fn read(source: &str, warnings: &mut Warnings) -> Result<Self, Remark> {
        let (mut config, mut reader) = (Self::default(), Reader { source, rest: source, warnings });
        while let Some((key, value)) = reader.entry()? {
            let slot = match key.to_lowercase().replace('_', "-").as_str() {
                "system" => &mut config.system,
                "initially" => &mut config.initially,
                "forbidden" => &mut config.forbidden,
                "scenario" => &mut config.scenario,
                "time-horizon" => &mut config.time_horizon,
                other => {
                    reader.warnings.extend(doubt(key, other).map(|text| value.place.says(text)));
                    continue;
                }
            };
            match slot {
                _ if value.content.trim().is_empty() => {}
                Some(earlier) if earlier.content.trim() != value.content.trim() => {
                    let message = format!("`{key}` is given twice; turn one into a `#` comment");
                    return Err(value.place.says(message));
                }
                _ => *slot = Some(value),
            }
        }
        Ok(config)
    }

    /// How long each stay in a location may last, if that is bounded, and where it says so.
    pub fn horizon(&self, warnings: &mut Warnings) -> Result<Option<(Rational, Place)>, Remark> {
        let is_exact = |scenario: &Text| scenario.content.trim().eq_ignore_ascii_case("phaver");
        let Some(text) = &self.time_horizon else { return Ok(None) };
        if self.scenario.as_ref().is_some_and(is_exact) {
            return Ok(None);
        }
        let horizon = fraction(&text.content).ok_or_else(|| {
            let written = excerpt(&text.content);
            text.place.says(format!("`time-horizon` must be a number such as 2.5, not `{written}`"))
        })?;
        if text.content.contains('/') {
            let message = "SpaceEx stops reading at the `/`, and Hybrid divides; write a decimal";
            warnings.insert(text.place.says(message));
        }
        Ok((!horizon.is_negative()).then_some((horizon, text.place)))
    }
}

/// What to say of a key that is skipped. One with a dot belongs to an extension or another tool.
fn doubt(written: &str, key: &str) -> Option<String> {
    if key.contains('.') || TUNING.split_whitespace().any(|start| key.starts_with(start)) {
        return None;
    }
    let overlaps = |known: &&str| key.contains(known) || (key.len() > 3 && known.contains(key));
    let meant = nearest(key.into(), KEYS.map(Name::from)).map(|name| name.as_str());
    let hint = meant.or_else(|| KEYS.into_iter().find(overlaps));
    let hint = hint.map_or(String::new(), |meant| format!("; did you mean `{meant}`?"));
    Some(format!("`{written}` is no key of SpaceEx, and is skipped{hint}"))
}

/// A number, or one divided by another.
fn fraction(text: &str) -> Option<Rational> {
    let (top, bottom) = text.split_once('/').unwrap_or((text, "1"));
    number(top.trim())?.checked_div(&number(bottom.trim())?)
}

struct Reader<'a> {
    source: &'a str,
    rest: &'a str,
    warnings: &'a mut Warnings,
}

impl<'a> Reader<'a> {
    fn place(&self) -> Place {
        Place::new(File::Config, self.source.len() - self.rest.len())
    }

    /// Takes what is left of the line, and returns it without its comment.
    fn line(&mut self) -> &'a str {
        let (line, rest) = self.rest.split_at(self.rest.find(LINE_ENDS).unwrap_or(self.rest.len()));
        self.rest = rest;
        line.split('#').next().unwrap_or_default().trim()
    }

    fn skip_comments(&mut self) {
        loop {
            self.rest =
                self.rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
            if !self.rest.starts_with('#') && !self.rest.starts_with("//") {
                return;
            }
            self.line();
        }
    }

    /// The key that the rest starts with, and what follows its `=`.
    fn key(&self) -> Option<(&'a str, &'a str)> {
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && !"-_.".contains(c))?;
        let value = self.rest[end..].trim_start_matches(is_blank).strip_prefix('=')?;
        (end > 0 && !value.starts_with('=')).then(|| (&self.rest[..end], value))
    }

    fn entry(&mut self) -> Result<Option<(&'a str, Text)>, Remark> {
        self.skip_comments();
        if self.rest.is_empty() {
            return Ok(None);
        }
        let Some((key, value)) = self.key() else {
            let message = format!("expected `key = value`, but found `{}`", excerpt(self.rest));
            return Err(self.place().says(message));
        };
        self.rest = value.trim_start_matches(is_blank);
        let place = self.place();
        let content = match QUOTES.iter().find(|(open, _)| self.rest.starts_with(*open)) {
            Some(&(open, close)) => self.quoted(key, open, close)?,
            None => self.unquoted(),
        };
        Ok(Some((key, Text { content: content.replace("\r\n", "\n").replace('\r', "\n"), place })))
    }

    fn quoted(&mut self, key: &str, open: char, close: char) -> Result<&'a str, Remark> {
        let start = self.place();
        let unclosed = || start.says(format!("the quoted value of `{key}` has no end"));
        let (value, rest) = self.rest[open.len_utf8()..].split_once(close).ok_or_else(unclosed)?;
        self.rest = rest;
        let end = self.place();
        match self.line().trim_end_matches(';').trim_end() {
            "" => Ok(value),
            after if after.chars().all(|c| c == close) => {
                let message = format!("the closing quote of `{key}` is doubled; it is read as one");
                self.warnings.insert(end.says(message));
                Ok(value)
            }
            _ if value.contains(LINE_ENDS) => Err(unclosed()),
            after => {
                Err(start.says(format!("`{}` follows the quoted value of `{key}`", excerpt(after))))
            }
        }
    }

    /// A value goes on where its line ends, or the next begins, with an operator.
    fn unquoted(&mut self) -> &'a str {
        let start = self.rest;
        let mut line = self.line();
        let mut length = line.len();
        loop {
            self.skip_comments();
            let is_open = line.ends_with(['&', '|', '(', ',']) && self.key().is_none();
            if self.rest.is_empty() || !(is_open || self.rest.starts_with(['&', '|', ')', '}'])) {
                return &start[..length];
            }
            let offset = start.len() - self.rest.len();
            line = self.line();
            length = offset + line.len();
        }
    }
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() && !LINE_ENDS.contains(&c)
}
