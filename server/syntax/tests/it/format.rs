use hybrid_syntax::{SourceFile, Token, format, tokenize};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::support::examples;

/// Also checks what must hold of every text.
fn formatted(text: &str) -> Option<String> {
    let source = SourceFile::parse(text);
    let once = format(&source)?;
    let result = SourceFile::parse(&once);
    let words = |text| tokenize(text).iter().map(|it| it.text.trim_end()).collect::<Vec<_>>();
    assert_eq!(words(text), words(&once), "the tokens changed in\n{once}");
    let meaning = |file: &SourceFile| {
        file.items().iter().map(|it| (it.item.tokens_hash, it.item.doc.clone())).collect::<Vec<_>>()
    };
    assert_eq!(meaning(&source), meaning(&result), "the items changed from\n{text}\nto\n{once}");
    let twice = format(&result).unwrap();
    assert!(twice == once, "not idempotent:\n{text}\n----\n{once}\n----\n{twice}");
    Some(once)
}

#[track_caller]
fn check(text: &str, expected: &str) {
    let found = formatted(text).unwrap();
    assert!(found == expected, "{found}");
}

#[test]
fn the_examples_are_formatted() {
    examples().iter().for_each(|example| check(example, example));
}

#[test]
fn spaces_follow_the_grammar() {
    check(
        "const  k=- 2 ^ - x*( 1-min (a,b) ) ;fn f( a :int,b )=if not(a>b)then-a else b;\
         enum Gear{Low,High}system S(k)=(A( k ) [ x:=y ]as a|[ go ]|B)\\{ x,y };\
         component C{jump a,b->c when e ?and x '>=G . Low do e !,x 'in[0,1];}mode M{ }",
        "const k = -2^-x * (1 - min(a, b));
fn f(a: int, b) = if not (a > b) then -a else b;
enum Gear { Low, High }
system S(k) = (A(k)[x := y] as a |[go]| B) \\ {x, y};
component C { jump a, b -> c when e? and x' >= G.Low do e!, x' in [0, 1]; }
mode M {}
",
    );
}

#[test]
fn a_body_of_several_lines_has_a_line_for_each_statement() {
    check(
        "\n\nautomaton A\n{\n\n\tvar x: real; var y: real\n;\n\n\n\nlocation L { init;\ninv x < 1; }\n\
         location M { init; }\nedge L -> M\n\nwhen (x > 0\nand y > 0\n)\ndo x := 0;\n\n}\n\n\n",
        "automaton A {
  var x: real;
  var y: real;

  location L {
    init;
    inv x < 1;
  }
  location M { init; }
  edge L -> M
    when (x > 0
      and y > 0
    )
    do x := 0;
}
",
    );
}

#[test]
fn comments_stay_where_they_are() {
    check(
        "  // head  \n\n /// doc\nmode M { // why\nvar x: real;// one\n  var longer: real;     // two\n\
         /* a\n   b */ inv x</*c*/1// three\n;\n// last\n}// end",
        "// head

/// doc
mode M { // why
  var x: real;      // one
  var longer: real; // two
  /* a
   b */ inv x < /*c*/ 1 // three
    ;
  // last
} // end
",
    );
}

#[test]
fn long_lines_break_at_their_weakest_link() {
    check(
        "automaton A { location Somewhere { init; flow der(position) == velocity, der(velocity) == -9.81; \
         inv position >= 0; } edge Somewhere -> Somewhere urgent on bounce when position <= 0 and velocity < 0 \
         do velocity := -0.75 * velocity; }\ncheck the_ball_stays_low: Ball(10) || Floor || Observer(0.5) \
         always position <= 10 and velocity <= 20 within 100 expect refuted;",
        "automaton A {
  location Somewhere {
    init;
    flow der(position) == velocity, der(velocity) == -9.81;
    inv position >= 0;
  }
  edge Somewhere -> Somewhere urgent on bounce when position <= 0 and velocity < 0
    do velocity := -0.75 * velocity;
}
check the_ball_stays_low: Ball(10) || Floor || Observer(0.5)
  always position <= 10 and velocity <= 20 within 100 expect refuted;
",
    );
    let sum = formatted(&format!("const k = 1{};", " + 1".repeat(20_000))).unwrap();
    assert!(sum.lines().all(|line| line.len() <= 100));
}

#[test]
fn line_ends_and_a_byte_order_mark_are_kept() {
    check(
        "\u{FEFF} const a=1;\r\n\r\n\r\nconst b=2;\n",
        "\u{FEFF}const a = 1;\r\n\r\nconst b = 2;\r\n",
    );
    check("// a\rconst\u{A0}a=1;const b=2;", "// a\rconst a = 1;\rconst b = 2;\r");
    check(" \n", "");
}

#[test]
fn a_file_with_an_error_is_left_alone() {
    assert_eq!(formatted("const a=1;\nconst b = ;"), None);
}

#[test]
fn any_layout_of_any_tokens_keeps_the_promises() {
    const GAPS: &[&str] = &[
        " ",
        " ",
        " ",
        " ",
        " ",
        " ",
        " ",
        " ",
        "  ",
        "\t",
        "\n",
        "\n\n\n",
        "\r\n",
        "\n      ",
        " /* c */ ",
        " /* c\n d */ ",
        " // c \n",
        "\n// c\n",
        "\n/// d\n",
        " /// d\n",
        "\n/* c */",
    ];
    let (examples, mut random) = (examples(), SmallRng::seed_from_u64(1));
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(600, |rounds| rounds.parse().unwrap());
    let mut sound = 0;
    for _ in 0..rounds {
        let example = SourceFile::parse(examples.choose(&mut random).unwrap());
        let items = example.items().choose_multiple(&mut random, 2);
        let text: String = items.map(|placed| format!("{}\n", placed.item.text)).collect();
        let mut tokens: Vec<Token> = tokenize(&text);
        tokens.retain(|token| !token.is_comment());
        if random.random_ratio(1, 3) {
            let (from, to) =
                (random.random_range(0..tokens.len()), random.random_range(0..tokens.len()));
            tokens[to] = tokens[from];
        }
        let gaps = &GAPS[..random.random_range(1..=GAPS.len())];
        let scrambled: String =
            tokens.iter().flat_map(|it| [gaps.choose(&mut random).unwrap(), it.text]).collect();
        sound += usize::from(formatted(&scrambled).is_some());
    }
    assert!(sound > rounds / 2, "only {sound} texts parsed");
}
