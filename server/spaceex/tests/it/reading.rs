//! The imported text, and the messages about faulty files. `tests/test_spaceex.py` has the verdicts.

use hybrid_spaceex::{File, import};
use hybrid_syntax::keywords;

use crate::support::{CONFIG, MODEL, diagnostics, edited};

#[test]
fn structure_and_names_are_kept() {
    let text = import(MODEL, CONFIG).unwrap().text;
    assert_eq!(diagnostics(&text), [""; 0]);
    insta::assert_snapshot!(text);
}

#[test]
fn other_spellings_mean_the_same() {
    let expected = import(MODEL, CONFIG).unwrap().text;
    let models = [
        MODEL.replace('\n', "\r\n"),
        format!("\u{FEFF} \n{MODEL}"),
        edited(MODEL, "c := 0", "c' == 0"),
        edited(MODEL, "c := 0", "c = 00 &amp;"),
        edited(MODEL, "c := 0", "c' := 0. // afresh"),
        edited(MODEL, "x &lt;= 19", "<![CDATA[x <= ]]><!-- warm --> 1.9E+1 &amp; true"),
        edited(MODEL, "<sspaceex", "<!DOCTYPE sspaceex>\n<sspaceex"),
    ];
    for model in models {
        assert_eq!(import(&model, CONFIG).unwrap().text, expected);
    }
    let configs = [
        CONFIG.replace('\n', "\r"),
        CONFIG.replace('"', ""),
        CONFIG.replace('"', "'"),
        edited(CONFIG, "system = house", "System\t=\"house\";"),
        edited(CONFIG, "hall == 20", "house.hall = 20"),
        edited(CONFIG, "mean >= 30", "meter.mean ≥ 30"),
    ];
    for config in configs {
        assert_eq!(import(MODEL, &config).unwrap().text, expected, "{config}");
    }
}

#[test]
fn slips_are_read_and_named() {
    let expected = import(MODEL, CONFIG).unwrap();
    let stray_map = edited(MODEL, "<bind ", "<map key=\"x\">hall</map><bind ");
    let added = |line: &str| format!("{CONFIG}{line}\n");
    let slips = [
        (stray_map.as_str(), CONFIG.to_owned(), "`<map>` stands outside a `<bind>`"),
        (MODEL, edited(CONFIG, "p <= 5\"", "p <= 5\"\""), "quote of `initially` is doubled"),
        (MODEL, edited(CONFIG, "= 10", "= 20/2"), "stops reading at the `/`"),
        (
            MODEL,
            added("forbiden = x"),
            "`forbiden` is no key of SpaceEx, and is skipped; did you mean `forbidden`?",
        ),
        (MODEL, added("Forbidden_States = x"), "did you mean `forbidden`?"),
        (MODEL, added("init = x"), "did you mean `initially`?"),
        (MODEL, added("timehorizon = 1"), "did you mean `time-horizon`?"),
        (MODEL, added("unsafe = x"), "`unsafe` is no key"),
    ];
    for (model, config, cause) in slips {
        let found = import(model, &config).unwrap();
        assert_eq!(found.text, expected.text);
        assert_eq!(found.warnings.len(), expected.warnings.len() + 1, "{cause}");
        assert!(found.warnings.iter().any(|one| one.text.contains(cause)), "{:?}", found.warnings);
    }
    let tuned = added("rel-err = 1e-9\nflowpipe-tolerance = 1\nzono.order = 2");
    assert_eq!(import(MODEL, &tuned).unwrap().warnings, expected.warnings);
}

#[test]
fn faults_have_a_file_a_line_and_a_cause() {
    let in_model = [
        ("x &lt;= 19", "x &lt;= \n\n19 +", 23, "the expression ends"),
        ("x &lt;= 19", "y &lt;= 19", 21, "declares no `y`"),
        ("x &lt;= 19", "x' &lt;= 19", 21, "only in a flow"),
        ("x &lt;= 19", "x + 19", 21, "a condition is needed"),
        ("x &lt;= 19", "x < 19", 21, "not valid XML"),
        ("x &lt;= 19", "floor(x) == 1", 21, "no function `floor`"),
        ("c := 0", "c &lt;= 0", 22, "sets no variable"),
        ("asap=", "timedriven=", 25, "`timedriven`"),
        ("asap=\"true\"", "asap=\"yes\"", 25, "`true` or `false`"),
        ("target=\"2\"", "target=\"3\"", 19, "the id of no location"),
        ("<labelposition", "<gaurd", 23, "`<gaurd>` has no meaning"),
        ("d1=\"1\"", "d1=\"3\"", 5, "vectors"),
        ("component=\"meter\"", "component=\"house\"", 58, "contains itself"),
        ("as=\"upper\"", "as=\"lower\"", 52, "two instances"),
        (">stop_1<", ">hall<", 50, "is a variable"),
    ];
    let in_config = [
        ("house", "hut", 2, "set `system` to one of: heater, meter, house"),
        ("hall == 20", "c == 20", 4, "write `lower.c` or `upper.c`"),
        ("loc(lower) == on", "loc(lower) == of", 5, "its locations are: off, on"),
        ("loc(lower)", "loc()", 3, "names no automaton"),
        ("p <= 5\"", "p <= 5", 3, "has no end"),
        ("= 10", "= 10,5", 7, "must be a number"),
        ("directions = oct", "forbidden = hall > 1", 8, "given twice"),
        ("directions = oct", "directions", 8, "`key = value`"),
    ];
    let models = in_model.map(|(from, to, line, cause)| {
        (import(&edited(MODEL, from, to), CONFIG), File::Model, line, cause)
    });
    let configs = in_config.map(|(from, to, line, cause)| {
        (import(MODEL, &edited(CONFIG, from, to)), File::Config, line, cause)
    });
    for (result, file, line, cause) in models.into_iter().chain(configs) {
        let fault = result.expect_err(cause);
        assert!(
            fault.text.contains(cause) && (fault.file, fault.line) == (file, line),
            "{cause}: {fault:?}"
        );
    }
}

#[test]
fn any_word_of_the_language_can_be_a_name() {
    let others = [
        "not",
        "if",
        "any",
        "der",
        "pi",
        "at",
        "min",
        "real",
        "clock",
        "default",
        "start_",
        "stay",
        "Initially",
        "refuted",
        "direct",
        "forbidden_",
    ];
    let words = [keywords::ITEMS, keywords::STATEMENTS, keywords::CONTINUATIONS, &others].concat();
    let mut faults = Vec::new();
    for word in words {
        for old in ["hall", "power", "lower", "off", "heater", "stop_1", "mean", "house"] {
            let [model, config] = [MODEL, CONFIG].map(|text| text.replace(old, word));
            let found = diagnostics(&import(&model, &config).unwrap().text);
            faults.extend(found.first().map(|message| format!("{old} as {word}: {message}")));
        }
    }
    assert_eq!(faults, [""; 0]);
}
