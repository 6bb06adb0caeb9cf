n: type. z: n. v: n -> type. e: Pi x: n. v x. #| a comment |#
a: n -> prop ord. b: prop ord. l: n -> prop lin. p: n -> prop pers. j: n -> prop.
k: j X <- (All y. p y -> j y) <- (a X >-> {b}).
#defunctionalize "out" (cont frame : ord).
r: a X ->> b >-> All y. p y -> l y -o {b * ((a X >-> {one}) & (b ->> {b}))}.
#rule s: {b * (All y. a y >-> {Exists w. a w * w == y})} <-< a _.
#defunctionalize stop.
#destadd "out" dest a.
t: a X * b >-> {a X}.
