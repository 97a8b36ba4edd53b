; The grammar's own highlights, under the names of Helix's scopes.

"import" @keyword.control.import

[
  "automaton" "mode" "agent" "component" "contract" "system" "check" "enum" "fn" "const"
  "input" "output" "shared" "var" "action" "location" "entry" "exit" "submode"
  "edge" "jump" "flow" "inv" "init" "final" "define" "contains" "ignore"
  "environment" "assume" "guarantee" "on" "when" "otherwise" "do" "as"
  "always" "reaches" "satisfies" "refines" "dominates" "bisimilar"
  "using" "by" "tolerance" "within" "for" "split" "expect"
] @keyword

["deterministic" "urgent"] @keyword.storage.modifier
["if" "then" "else"] @keyword.control.conditional
["and" "or" "not" "in"] @keyword.operator
["direct" "compositionality" "assume_guarantee" "refuted"] @constant.builtin
["real" "discrete" "clock" "bool" "int" "nat" "event"] @type.builtin

[
  "+" "-" "*" "/" "^" "==" "!=" "<" "<=" ">" ">=" "=>" "=" ":=" "->" "||" "|[" "]|" "\\" "'" "?" "!"
] @operator

["(" ")" "[" "]" "{" "}"] @punctuation.bracket
["," ";" ":" "."] @punctuation.delimiter

["true" "false"] @constant.builtin.boolean
(number) @constant.numeric
(string) @string
(comment) @comment
(doc_comment) @comment.line.documentation

(block name: (identifier) @type)
(system name: (identifier) @type)
(instance name: (identifier) @type)
(enum name: (identifier) @type)
(type (identifier) @type)
(enum variant: (identifier) @type.enum.variant)
(const name: (identifier) @constant)
(function name: (identifier) @function)
(check name: (identifier) @function)
(call name: (identifier) @function)
(parameter name: (identifier) @variable.parameter)
(range name: (identifier) @variable.parameter)
(variables name: (identifier) @variable)

(location name: (identifier) @label)
(points name: (identifier) @label)
(submode name: (identifier) @label)
(transition source: (path (identifier) @label))
(transition target: (path (identifier) @label))

(actions name: (identifier) @function.method)
(ignore name: (identifier) @function.method)
(synchronisation name: (identifier) @function.method)
(transition action: (identifier) @function.method)
