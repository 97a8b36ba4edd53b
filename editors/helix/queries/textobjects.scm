(block body: (_) @class.inside) @class.around
(function body: (_) @function.inside) @function.around
(system body: (_) @function.inside) @function.around
(check claim: (_) @test.inside) @test.around
(parameter) @parameter.inside
(arguments argument: (_) @parameter.inside)
[(comment) (doc_comment)] @comment.inside
[(comment) (doc_comment)]+ @comment.around
