//! The skeletons of definitions and statements, in the snippet syntax of LSP.

use hybrid_syntax::ast::BlockKind;

use crate::context::Body;

/// A label, and what it expands to.
pub(super) type Snippet = (&'static str, &'static str);

pub(super) const ITEMS: &[Snippet] = &[
    (
        "automaton",
        "automaton ${1:Name} {\n\toutput ${2:x}: real = ${3:0};\n\n\tlocation ${4:Start} { init; flow der($2) == ${5:1}; }\n\t$0\n}",
    ),
    (
        "component",
        "component ${1:Name} {\n\toutput ${2:x}: real;\n\tentry start;\n\tlocation ${3:running};\n\n\tjump start -> $3 do $2 := ${4:0};\n\tflow $3 -> $3 do der($2) == ${5:1};\n\tjump $3 -> $3 otherwise;$0\n}",
    ),
    (
        "agent",
        "agent ${1:Name} {\n\toutput ${2:x}: real = ${3:0};\n\n\tsubmode ${4:Running} { flow der($2) == ${5:1}; }\n\n\tedge start -> $4;$0\n}",
    ),
    ("mode", "mode ${1:Name} {\n\toutput ${2:x}: real;\n\n\tflow der($2) == ${3:1};$0\n}"),
    ("contract", "contract ${1:Name} {\n\toutput ${2:x}: real;\n\n\tguarantee $2 ${3:>= 0};$0\n}"),
    ("system", "system ${1:Name} = $0;"),
    ("check", "check ${1:name}: $0;"),
    ("const", "const ${1:NAME} = ${2:0};"),
    ("const in", "const ${1:name} in [${2:0}, ${3:1}];"),
    ("fn", "fn ${1:name}(${2:x}) = $0;"),
    ("enum", "enum ${1:Name} { ${2:First}, ${3:Second} }"),
    ("import", "import \"$1\";"),
    ("deterministic", "deterministic "),
];

const PORTS: &[Snippet] =
    &[("input", "input ${1:name}: ${2:real};"), ("output", "output ${1:name}: ${2:real};")];
const SHARED: &[Snippet] = &[("shared", "shared ${1:name}: ${2:int};")];
const PRIVATE: &[Snippet] = &[("var", "var ${1:name}: ${2:real};")];
const CONSTANT: &[Snippet] = &[("const", "const ${1:NAME} = ${2:0};")];
const BEHAVIOUR: &[Snippet] =
    &[("flow", "flow der($1) == $0;"), ("inv", "inv $0;"), ("define", "define $1 = $0;")];
const EDGE: &[Snippet] = &[("edge", "edge $1 -> $0;")];
const INIT: &[Snippet] = &[("init", "init$0;")];
const IGNORE: &[Snippet] = &[("ignore", "ignore $0;")];
const POINTS: &[Snippet] = &[("entry", "entry ${1:name};"), ("exit", "exit ${1:name};")];
const SUBMODES: &[Snippet] =
    &[("submode", "submode ${1:Name} { $0 }"), ("submode =", "submode ${1:Name} = $0;")];
const AUTOMATON: &[Snippet] = &[
    ("location", "location ${1:Name} { $0 }"),
    ("action", "action ${1:name};"),
    ("input action", "input action ${1:name};"),
    ("output action", "output action ${1:name};"),
];
const LOCATION: &[Snippet] = &[("final", "final$0;"), ("contains", "contains $0;")];
const COMPONENT: &[Snippet] =
    &[("location", "location ${1:name};"), ("jump", "jump $1 -> $0;"), ("flow", "flow $1 -> $0;")];
const CONTRACT: &[Snippet] =
    &[("environment", "environment $0;"), ("assume", "assume $0;"), ("guarantee", "guarantee $0;")];

/// The statements that a body allows.
pub(super) fn statements(body: Body) -> Vec<Snippet> {
    let groups: &[&[Snippet]] = match body {
        Body::Block(BlockKind::Automaton) => {
            &[PORTS, SHARED, PRIVATE, CONSTANT, AUTOMATON, EDGE, BEHAVIOUR, INIT, IGNORE]
        }
        Body::Block(BlockKind::Mode) => {
            &[PORTS, SHARED, PRIVATE, CONSTANT, POINTS, SUBMODES, EDGE, BEHAVIOUR]
        }
        Body::Block(BlockKind::Agent) => {
            &[PORTS, SHARED, PRIVATE, CONSTANT, SUBMODES, EDGE, BEHAVIOUR, INIT]
        }
        Body::Block(BlockKind::Component) => &[PORTS, PRIVATE, CONSTANT, POINTS, COMPONENT],
        Body::Block(BlockKind::Contract) => &[PORTS, CONSTANT, CONTRACT],
        Body::Location => &[BEHAVIOUR, INIT, LOCATION, IGNORE],
        Body::Submode => &[BEHAVIOUR, PRIVATE, CONSTANT, POINTS, SUBMODES, EDGE],
    };
    groups.concat()
}
