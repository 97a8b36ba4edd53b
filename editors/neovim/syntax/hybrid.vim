" Used where the tree-sitter parser cannot be compiled.
if exists('b:current_syntax')
  finish
endif

syntax match Keyword /\v(^|[;{}])@1<=\s*(import|const|fn|enum|system|check|(deterministic\s+)?(automaton|mode|agent|component)|contract)>/
syntax match Keyword /\v(^|[;{}])@1<=\s*((in|out)put(\s+action)?|shared|var|action|location|entry|exit|submode|edge|jump|flow)>/
syntax match Keyword /\v(^|[;{}])@1<=\s*(inv|init|final|define|contains|ignore|environment|assume|guarantee)>/
syntax keyword Keyword if then else and or not in urgent on when otherwise do as always reaches satisfies
syntax keyword Keyword refines dominates bisimilar using by tolerance within for split expect
syntax keyword Type real discrete clock bool int nat event
syntax keyword Boolean true false
syntax match Number /\v<\d+(\.\d+)?([eE][+-]?\d+)?/
syntax match String /"[^"]*"/
syntax match Comment "//.*"
syntax region Comment start="/\*" end="\*/"

let b:current_syntax = 'hybrid'
