//! What the language's own words mean, for hover and completion.

pub(crate) struct Function {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    pub meaning: &'static str,
}

const fn unary(name: &'static str, meaning: &'static str) -> Function {
    Function { name, parameters: &["x"], meaning }
}

pub(crate) const FUNCTIONS: &[Function] = &[
    unary("sqrt", "The square root. It is undefined below 0."),
    unary("exp", "e to the power of `x`."),
    unary("ln", "The natural logarithm. It is undefined at 0 and below."),
    unary("sin", "The sine of an angle in radians."),
    unary("cos", "The cosine of an angle in radians."),
    unary("tan", "The tangent of an angle in radians."),
    unary("abs", "The absolute value."),
    Function { name: "min", parameters: &["a", "b"], meaning: "The least of two or more numbers." },
    Function {
        name: "max",
        parameters: &["a", "b"],
        meaning: "The greatest of two or more numbers.",
    },
    Function {
        name: "der",
        parameters: &["variable"],
        meaning: "The rate of a `real`, in a flow.",
    },
    Function {
        name: "at",
        parameters: &["place"],
        meaning: "In a property: control is in this location or submode, as in `at(first.Idle)`.",
    },
];

pub(crate) fn function(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().find(|function| function.name == name)
}

pub(crate) const TYPES: &[&str] =
    &["real", "clock", "discrete real", "bool", "int", "nat", "event"];

/// Of a keyword, a type or a built-in name. Of several words, the first counts.
pub(crate) fn meaning(words: &str) -> Option<&'static str> {
    Some(match words.split(' ').next()? {
        "automaton" => {
            "A hybrid automaton: locations and edges. It talks through variables and actions."
        }
        "mode" => {
            "A mode, with nested submodes, interrupts and history. It runs inside an `agent`."
        }
        "agent" => {
            "A top-level mode, with the entry `start`. Parallel agents interleave their steps and flow together."
        }
        "component" => {
            "A synchronous part made of jumps and flows. It composes in parallel (`||`) and in series (`+`)."
        }
        "contract" => "What a system may assume of its inputs, and what it guarantees in return.",
        "deterministic" => {
            "Promises that no two edges on one action, jumps or flows from one place are ever enabled together."
        }
        "system" => "Names a composition.",
        "check" => "A claim for the verifier to prove or refute.",
        "const" => "A constant. With `in [a, b]` it is unknown, and fixed during a run.",
        "fn" => "A function of numbers, truth values or variants.",
        "enum" => "A type with named values: `Gear.Low`, or `Low` where that is unambiguous.",
        "import" => {
            "Brings in the definitions of a file, but not its checks. The path is relative to this file."
        }
        "input" => {
            "Written elsewhere. An input that nothing drives is free: it takes any value at any time."
        }
        "output" => "Written only here. It drives the inputs of the same name.",
        "shared" => "Any part that declares it `shared` may write it.",
        "var" => "A private variable.",
        "action" => {
            "A rendezvous: all parts that declare it move together, or none. An `output action` is never blocked, and an `input action` must always be accepted."
        }
        "location" => "A place where control rests while time passes. In a component it is hidden.",
        "entry" => "A named point at which control enters.",
        "exit" => "A named point at which control leaves.",
        "submode" => {
            "A nested mode: an instance, whose variables bind by name, or a body that sees this mode's variables."
        }
        "edge" => {
            "A discrete step. In a mode, a bare source is an interrupt, and a bare target resumes its history."
        }
        "jump" => "A discrete step of a component.",
        "flow" => {
            "Holds while time passes. In a component, `flow a -> b` is a step that takes time."
        }
        "inv" => {
            "The invariant. Time cannot pass beyond it, and in an automaton no edge can enter a state outside it."
        }
        "init" => "The states in which a run can start. Alone, it means `true`.",
        "final" => {
            "While every part of a substructure is final, the edges of the location around it are enabled."
        }
        "define" => "Makes a variable equal to an expression at every instant, steps included.",
        "contains" => "Gives a location a substructure, which starts afresh on every entry.",
        "ignore" => "Where no edge takes this input action, stay and change nothing.",
        "environment" => "A system that drives some of the contract's inputs.",
        "assume" => "The inputs vary at will within this.",
        "guarantee" => "What holds at all times, under the environment and the assumptions.",
        "urgent" => "Time cannot pass while this edge, with its partners, is enabled.",
        "on" => {
            "The action of an edge; an edge with none is silent. After `dominates`, the variables to compare."
        }
        "when" => "The guard. That of a component's flow holds throughout, ends included.",
        "otherwise" => "Enabled when no other step of its kind from here, on the same action, is.",
        "do" => {
            "The update. All of it reads the old state, and what it does not mention keeps its value."
        }
        "default" => "The default entry, taken when the mode has no history yet.",
        "start" => "The entry of an agent.",
        "as" => "Names an instance, to tell it from a twin.",
        "always" => "Every reachable state satisfies the property.",
        "reaches" => "Some run reaches a state that satisfies the property.",
        "satisfies" => {
            "Under the contract's environment and assumptions, the system keeps its guarantees."
        }
        "refines" => "Every behaviour of the left side is one of the right side.",
        "dominates" => {
            "All that the left side reaches on these variables, the right side reaches too."
        }
        "bisimilar" => "The two automata are stateless bisimilar.",
        "using" => "Proves the claim from the contracts of the parts alone.",
        "by" => "Restricts the proof to one rule. If a premise fails, the verdict is `unknown`.",
        "direct" => "Compares the two sides as wholes.",
        "compositionality" => "Compares the two sides part by part.",
        "assume_guarantee" => {
            "Compares each part in the context of the specification's other parts."
        }
        "tolerance" => "How near the right side must come to what the left side reaches.",
        "within" => "The horizon. Without one, the claim is for all time.",
        "for" => "Claims it for every value in a range.",
        "split" => "Makes the result a map of this many equal cells.",
        "expect" | "refuted" => "Records a known flaw: being refuted is the expected result.",
        "real" => "Follows its `flow` or `define` while time passes.",
        "clock" => "A real with rate 1. It starts at 0 unless told otherwise.",
        "discrete" => "A real that stays constant while time passes.",
        "bool" => "`true` or `false`. It stays constant while time passes.",
        "int" => "A whole number. It stays constant while time passes.",
        "nat" => "A whole number from 0 up. It stays constant while time passes.",
        "event" => "In components: `x!` issues it in an update, and `x?` tests for it in a guard.",
        "any" => "Any value of the type, as in `x := any` and `der(x) == any`.",
        "pi" => "3.14159…, exactly.",
        word => function(word)?.meaning,
    })
}
