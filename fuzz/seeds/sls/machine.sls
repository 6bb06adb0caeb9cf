exp: type. lam: (exp -> exp) -> exp. app: exp -> exp -> exp. id: exp. ; terms
#operationalize "out" (ev ~> eval retn).
#mode ev + -.
ev: exp -> exp -> prop.
ev/lam: ev (lam \x. E x) (lam \x. E x).
ev/app: ev (app F A) V <- ev F (lam \x. E x) <- ev A W <- ev (E W) V.
#operationalize stop.
cell: exp -> prop lin. seen: exp -> prop pers. go: prop ord.
r: go * $cell E >-> {Exists x. !seen x * eval E * (All v. retn v >-> {cell v})}.
