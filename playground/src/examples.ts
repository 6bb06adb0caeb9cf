// What to run with a bundled semantics. One that is not listed here gets the first query that it states.

export const FIRST_EXAMPLE = "cbv";

/** By the extension that the semantics claims. */
export const PROGRAMS: Partial<Record<string, string>> = {
  lox: `fun counter() {
  var n = 0;
  fun next() { n = n + 1; return n; }
  return next;
}
var next = counter();
for (var i = 0; i < 3; i = i + 1) print next();
`,
  simple: `function main() {
  var n = 5, product = 1;
  while (n > 0) { product = product * n; n = n - 1; }
  print("5! = ", product, "\\n");
}
`,
};

/** By the name of the semantics. */
export const QUERIES: Partial<Record<string, string>> = {
  cbv: "eval (app (lam [x] app x x) junk) ~>* retn V",
};
