use hybrid_protocol::{Obligation, Verdict};

use super::{mark, summary};

pub(super) fn obligations(obligations: &[Obligation]) -> Vec<String> {
    let mut lines = Vec::new();
    for (index, Obligation { claim, outcome, cached }) in obligations.iter().enumerate() {
        let (branch, trunk) =
            if index + 1 == obligations.len() { ("└─", "  ") } else { ("├─", "│ ") };
        let cached = if *cached { " · cached" } else { "" };
        lines.push(format!(
            "{branch} {} {claim}: {}{cached}",
            mark(outcome.verdict),
            summary(outcome, false)
        ));
        let reason = outcome.reason.clone().filter(|_| outcome.verdict != Verdict::Proved);
        let below = reason.into_iter().chain(self::obligations(&outcome.obligations));
        lines.extend(below.map(|line| format!("{trunk} {line}")));
    }
    lines
}
