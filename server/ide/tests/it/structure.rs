use hybrid_ide::{Outline, folds, links, outline, search, selections, semantic_tokens};

use crate::support::Fixture;

const MODEL: &str = "import \"a.hyb\";
import \"../b.hyb\";
// One
// two.
mode Pump(k) {
  output flow_rate: real;
  submode On {
    var mode: clock;
    inv mode < (k + ‸1) * 2;
  }
  edge On ->
}
check safe: Pump(1)
  refines Pump(2);";

#[test]
fn the_outline_nests_and_survives_an_error() {
    fn show(symbol: &Outline) -> String {
        let children: String = symbol.children.iter().map(show).collect();
        format!("({} {}{children})", symbol.name, symbol.detail)
    }
    let shown: String = outline(Fixture::new(MODEL).source()).iter().map(show).collect();
    assert_eq!(
        shown,
        "(Pump mode(flow_rate output: real)(On submode(mode var: clock)))(safe refines)"
    );
}

#[test]
fn the_search_ranks_whole_names_first() {
    let fixture = Fixture::new(
        "const PUMP_RATE = 1;\n//- b.hyb\nmode Pump { var popup_mix_top, other: real; }",
    );
    let found =
        |query| search(&fixture.workspace, query).iter().map(|it| it.0.name).collect::<Vec<_>>();
    assert_eq!(found("pump"), ["Pump", "PUMP_RATE", "popup_mix_top"]);
    assert_eq!(found(""), ["Pump", "PUMP_RATE"]);
}

#[test]
fn folds_keep_the_closing_brace_in_view() {
    let found = folds(Fixture::new(MODEL).source());
    let found: Vec<_> =
        found.iter().map(|it| format!("{}-{} {:?}", it.first, it.last, it.kind)).collect();
    assert_eq!(found, ["0-1 Imports", "2-3 Comment", "4-10 Code", "6-8 Code", "12-13 Code"]);
}

#[test]
fn a_selection_grows_by_syntax() {
    let fixture = Fixture::new(MODEL);
    let (text, ranges) = (fixture.text(), selections(fixture.source(), fixture.offset));
    let found: Vec<_> = ranges.iter().map(|range| &text[range.clone()]).collect();
    assert_eq!(
        found[..6],
        ["1", "k + 1", "(k + 1)", "(k + 1) * 2", "mode < (k + 1) * 2", "inv mode < (k + 1) * 2;"]
    );
    assert_eq!(found.last(), Some(&text.as_str()));
}

#[test]
fn imports_are_links() {
    let fixture = Fixture::new(MODEL);
    assert_eq!(
        links(&fixture.path, fixture.source()),
        [(8..13, "/models/a.hyb".into()), (24..32, "/b.hyb".into())]
    );
}

#[test]
fn names_are_classified_even_where_they_look_like_keywords() {
    let fixture = Fixture::new(MODEL);
    let (text, tokens) =
        (fixture.text(), semantic_tokens(&fixture.workspace, &fixture.path, 60..61));
    let found: Vec<_> = tokens
        .iter()
        .map(|it| format!("{} {:?} {:?}", &text[it.range.clone()], it.kind, it.access))
        .collect();
    assert_eq!(
        found[3..],
        [
            "On Submode Declare",
            "mode Variable(Private) Declare",
            "mode Variable(Private) Read",
            "k Parameter Read",
            "On Submode Read",
        ]
    );
}
