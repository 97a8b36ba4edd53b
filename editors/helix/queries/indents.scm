[(body) (enum) (arguments) (parameters)] @indent
["}" ")"] @outdent
