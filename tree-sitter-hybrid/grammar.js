// Keywords are contextual: tree-sitter reads a word as a keyword only where that keyword is valid.
// `der`, `at`, `any` and `default` are plain identifiers here, so they stay free as names.

const PRECEDENCE = {
  conditional: 1,
  implication: 2,
  or: 3,
  and: 4,
  not: 5,
  comparison: 6,
  sum: 7,
  product: 8,
  negation: 9,
  power: 10,
};

const commaSeparated = (rule) => seq(rule, repeat(seq(",", rule)));
const enclosedList = (open, rule, close) =>
  seq(open, optional(seq(commaSeparated(rule), optional(","))), close);
const names = ($) => commaSeparated(field("name", $.identifier));
const conditions = ($) => commaSeparated(field("condition", $._expression));
const signature = ($) =>
  seq(field("name", $.identifier), optional(field("parameters", $.parameters)));

export default grammar({
  name: "hybrid",

  word: ($) => $.identifier,

  extras: ($) => [/[\s\p{Zs}\u0085\u200B\u2028\u2029\uFEFF]/, $.comment, $.doc_comment],

  // `flow a, b` may go on as a list of conditions or as the sources of `-> c`.
  conflicts: ($) => [[$._expression, $.transition]],

  rules: {
    source_file: ($) => repeat($._item),

    _item: ($) => choice($.import, $.const, $.function, $.enum, $.system, $.block, $.check),

    import: ($) => seq("import", field("path", $.string), ";"),

    const: ($) => seq("const", field("name", $.identifier), $._value, ";"),

    _value: ($) => choice(seq("=", field("value", $._expression)), seq("in", field("value", $.bounds))),

    function: ($) =>
      seq(
        "fn",
        field("name", $.identifier),
        field("parameters", $.parameters),
        "=",
        field("body", $._expression),
        ";",
      ),

    enum: ($) =>
      seq("enum", field("name", $.identifier), enclosedList("{", field("variant", $.identifier), "}")),

    system: ($) => seq("system", signature($), "=", field("body", $._system), ";"),

    block: ($) =>
      seq(
        choice(
          seq(
            optional(field("deterministic", "deterministic")),
            field("kind", choice("automaton", "mode", "agent", "component")),
          ),
          field("kind", "contract"),
        ),
        signature($),
        field("body", $.body),
      ),

    parameters: ($) => enclosedList("(", $.parameter, ")"),

    parameter: ($) => seq(field("name", $.identifier), optional(seq(":", field("type", $.type)))),

    type: ($) =>
      choice("real", seq("discrete", "real"), "clock", "bool", "int", "nat", "event", $.identifier),

    // Statements

    body: ($) => seq("{", repeat($._statement), "}"),

    _statement: ($) =>
      choice(
        $.variables,
        $.const,
        $.actions,
        $.location,
        $.points,
        $.submode,
        $.transition,
        $.constraint,
        $.define,
        $.inclusion,
        $.ignore,
      ),

    variables: ($) =>
      seq(
        choice("input", "output", "shared", "var"),
        commaSeparated(field("name", choice($.identifier, alias("action", $.identifier)))),
        ":",
        field("type", $.type),
        optional($._value),
        ";",
      ),

    actions: ($) => seq(optional(choice("input", "output")), "action", names($), ";"),

    location: ($) => seq("location", names($), choice(";", field("body", $.body))),

    points: ($) => seq(choice("entry", "exit"), names($), ";"),

    submode: ($) =>
      seq(
        "submode",
        field("name", $.identifier),
        choice(";", field("body", $.body), seq("=", field("system", $._system), ";")),
      ),

    transition: ($) =>
      seq(
        choice("edge", "jump", "flow"),
        commaSeparated(field("source", $.path)),
        "->",
        field("target", $.path),
        optional(field("urgent", "urgent")),
        optional(seq("on", field("action", $.identifier))),
        optional(choice(seq("when", field("guard", $._expression)), field("otherwise", "otherwise"))),
        optional(seq("do", commaSeparated(field("update", $._update)))),
        ";",
      ),

    _update: ($) => choice($.assignment, $.issue, $._expression),

    assignment: ($) => seq(field("name", $.identifier), ":=", field("value", $._expression)),

    issue: ($) => seq(field("name", $.identifier), "!"),

    constraint: ($) =>
      choice(
        seq(choice("flow", "inv", "assume", "guarantee"), conditions($), ";"),
        seq(choice("init", "final"), optional(conditions($)), ";"),
      ),

    define: ($) => seq("define", commaSeparated($.definition), ";"),

    definition: ($) => seq(field("name", $.identifier), "=", field("value", $._expression)),

    inclusion: ($) => seq(choice("contains", "environment"), field("system", $._system), ";"),

    ignore: ($) => seq("ignore", names($), ";"),

    // Compositions

    _system: ($) =>
      choice($.instance, $.composition, $.rename, $.hide, $.alias, $.parenthesized_system),

    instance: ($) => seq(field("name", $.identifier), optional(field("arguments", $.arguments))),

    composition: ($) =>
      prec.left(
        1,
        seq(
          field("left", $._system),
          field("operator", choice("||", "+", $.synchronisation)),
          field("right", $._system),
        ),
      ),

    synchronisation: ($) => enclosedList("|[", field("name", $.identifier), "]|"),

    rename: ($) => prec(2, seq(field("system", $._system), enclosedList("[", $.renaming, "]"))),

    renaming: ($) => seq(field("from", $.identifier), ":=", field("to", $.identifier)),

    hide: ($) =>
      prec(2, seq(field("system", $._system), "\\", enclosedList("{", field("name", $.identifier), "}"))),

    alias: ($) => prec(2, seq(field("system", $._system), "as", field("name", $.identifier))),

    parenthesized_system: ($) => seq("(", field("system", $._system), ")"),

    // Checks

    check: ($) =>
      seq(
        "check",
        field("name", $.identifier),
        ":",
        field("subject", $._system),
        field("claim", $.claim),
        optional(seq("within", field("within", $._expression))),
        optional(seq("for", commaSeparated(field("range", $.range)))),
        optional(seq("expect", field("expected", "refuted"))),
        ";",
      ),

    claim: ($) =>
      choice(
        seq(choice("always", "reaches"), field("condition", $._expression)),
        seq("satisfies", field("system", $._system), optional(seq("using", commaSeparated($.part_contract)))),
        seq(
          "refines",
          field("system", $._system),
          optional(seq("by", field("rule", choice("direct", "compositionality", "assume_guarantee")))),
        ),
        seq(
          "dominates",
          field("system", $._system),
          "on",
          commaSeparated(field("variable", $.path)),
          optional(seq("tolerance", field("tolerance", $._expression))),
        ),
        seq("bisimilar", field("system", $._system)),
      ),

    part_contract: ($) => seq(field("name", $.identifier), ":", field("system", $._system)),

    range: ($) =>
      seq(
        field("name", $.identifier),
        "in",
        field("bounds", $.bounds),
        optional(seq("split", field("split", $._expression))),
      ),

    // Expressions

    _expression: ($) =>
      choice(
        $.number,
        $.boolean,
        $.path,
        $.next,
        $.occurs,
        $.call,
        $.unary,
        $.binary,
        $.membership,
        $.conditional,
        $.parenthesized,
      ),

    path: ($) => seq($.identifier, repeat(seq(".", $.identifier))),

    next: ($) => seq(field("variable", $.path), "'"),

    occurs: ($) => seq(field("variable", $.path), "?"),

    call: ($) => seq(field("name", $.identifier), field("arguments", $.arguments)),

    arguments: ($) => enclosedList("(", field("argument", $._expression), ")"),

    unary: ($) =>
      choice(
        prec(PRECEDENCE.not, seq("not", field("operand", $._expression))),
        prec(PRECEDENCE.negation, seq("-", field("operand", $._expression))),
      ),

    binary: ($) =>
      choice(
        ...[
          [prec.right, PRECEDENCE.implication, "=>"],
          [prec.left, PRECEDENCE.or, "or"],
          [prec.left, PRECEDENCE.and, "and"],
          [prec.left, PRECEDENCE.comparison, choice("==", "!=", "<", "<=", ">", ">=")],
          [prec.left, PRECEDENCE.sum, choice("+", "-")],
          [prec.left, PRECEDENCE.product, choice("*", "/")],
          [prec.right, PRECEDENCE.power, "^"],
        ].map(([grouping, level, operator]) =>
          grouping(
            level,
            seq(field("left", $._expression), field("operator", operator), field("right", $._expression)),
          ),
        ),
      ),

    membership: ($) =>
      prec.left(PRECEDENCE.comparison, seq(field("value", $._expression), "in", field("bounds", $.bounds))),

    bounds: ($) => seq("[", field("low", $._expression), ",", field("high", $._expression), "]"),

    conditional: ($) =>
      prec.right(
        PRECEDENCE.conditional,
        seq(
          "if",
          field("condition", $._expression),
          "then",
          field("then", $._expression),
          "else",
          field("else", $._expression),
        ),
      ),

    parenthesized: ($) => seq("(", field("value", $._expression), ")"),

    boolean: () => choice("true", "false"),

    number: () => /[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?/,

    string: () => /"[^"\r\n]*"/,

    identifier: () => /[_\p{XID_Start}]\p{XID_Continue}*/,

    doc_comment: () => token(prec(1, /\/\/\/[^\r\n]*/)),

    comment: () => token(choice(/\/\/[^\r\n]*/, /\/\*[^*]*\*+([^/*][^*]*\*+)*\//)),
  },
});
