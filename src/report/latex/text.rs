//! Printed terms as LaTeX mathematics.
//!
//! The printer has placed the brackets, so this only sets each token. Invariant: of a user's text,
//! only letters, digits and harmless punctuation reach the document as they are.

use std::iter::repeat_n;

use num_bigint::BigInt;

use crate::lf::{Fixity, Signature};

/// Characters that TeX has a sign for.
const SIGNS: &str = "\
    α alpha β beta γ gamma δ delta ε varepsilon ζ zeta η eta θ theta ι iota κ kappa λ lambda μ mu \
    ν nu ξ xi π pi ρ rho σ sigma τ tau υ upsilon φ varphi χ chi ψ psi ω omega Γ Gamma Δ Delta \
    Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega → rightarrow ← leftarrow \
    ⇒ Rightarrow ↦ mapsto ⇓ Downarrow ↣ rightarrowtail ↠ twoheadrightarrow ⊸ multimap ⊢ vdash \
    ⊤ top ⊥ bot ∧ wedge ∨ vee ¬ neg ∀ forall ∃ exists ∈ in ∅ emptyset ∪ cup ∩ cap ⊂ subset \
    ⊆ subseteq ⊃ supset ≤ leq ≥ geq ≠ neq ≡ equiv ≈ approx × times ÷ div ⊗ otimes ⊕ oplus ∘ circ \
    • bullet · cdot □ square … ldots ⟨ langle ⟩ rangle ∞ infty ⋆ star";

/// The connectives, unless the file declares them as its own.
const CONNECTIVES: [(&str, &str); 11] = [
    ("->", r"\rightarrow"),
    ("<-", r"\leftarrow"),
    (">->", r"\rightarrowtail"),
    ("->>", r"\twoheadrightarrow"),
    ("*", r"\bullet"),
    ("&", r"\mathbin{\&}"),
    ("==", "="),
    ("!=", r"\neq"),
    ("not", r"\neg"),
    ("one", r"\mathbf{1}"),
    ("exists", r"\exists"),
];

/// Any text, for LaTeX's text mode.
pub fn escape(text: &str) -> String {
    let sign = |c: char| {
        let mut words = SIGNS.split_whitespace().skip_while(|word| word.chars().ne([c]));
        words.nth(1).map(|name| format!(r"\ensuremath{{{{\{name}}}}}"))
    };
    let escape = |c: char| match c {
        'a'..='z' | 'A'..='Z' | '0'..='9' | '/' | ',' | ';' | '.' | ':' | '(' | ')' | '@' => {
            c.into()
        }
        // Braces keep these out of ligatures, and brackets from being read as options.
        '-' | '!' | '?' | '[' | ']' => format!("{{{c}}}"),
        '\'' => r"\ensuremath{{}'}".into(),
        '<' | '>' | '|' | '=' | '+' | '*' => format!(r"\ensuremath{{{{{c}}}}}"),
        ' ' => r"\ ".into(),
        '!'..='~' => format!(r"\Str{{\char{}}}", u32::from(c)),
        'À'..='ÿ' if !"ÐÞðþ×÷".contains(c) => c.into(),
        '₀'..='₉' => format!(r"\ensuremath{{{{}}_{}}}", u32::from(c) - u32::from('₀')),
        _ => sign(c).unwrap_or_else(|| format!(r"\Str{{{{[}}U+{:04X}{{]}}}}", u32::from(c))),
    };
    text.chars().map(escape).collect()
}

/// `E2'` as an italic letter with a subscript and a prime.
pub fn variable(name: &str) -> String {
    let unprimed = name.trim_end_matches('\'');
    let stem = unprimed.trim_end_matches(|c: char| c.is_ascii_digit());
    let (digits, primes) = (&unprimed[stem.len()..], &name[unprimed.len()..]);
    let subscript = if digits.is_empty() { String::new() } else { format!("_{{{digits}}}") };
    match stem.as_bytes() {
        [letter] if letter.is_ascii_alphabetic() => format!("{stem}{primes}{subscript}"),
        _ => format!(r"\Var{{{}}}{primes}{subscript}", escape(stem)),
    }
}

fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let mut is_escaped = true;
        let mut closes = |c: char| {
            let closes = c == '"' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            closes
        };
        let is_single = |c: char| c.is_whitespace() || "()[]{}:\"".contains(c);
        let length = match first {
            '"' => text.find(&mut closes).map(|at| at + 1),
            _ if is_single(first) => Some(first.len_utf8()),
            _ => text.find(is_single),
        };
        let token;
        (token, text) = text.split_at(length.unwrap_or(text.len()));
        tokens.extend(Some(token).filter(|_| !first.is_whitespace()));
    }
    tokens
}

/// The tokens with brackets round each abstraction that is a last argument. Without them it would
/// seem to reach over the rest of a judgment.
fn bracketed<'t>(signature: &Signature, tokens: Vec<&'t str>) -> Vec<&'t str> {
    let (mut result, mut owed) = (Vec::new(), vec![0]);
    for token in tokens {
        let is_argument = |before: &&str| {
            *before == ")"
                || !["(", "]", "}"].contains(before)
                    && (signature.lookup(before).is_some()
                        || CONNECTIVES.iter().all(|(name, _)| name != before))
        };
        match (token, owed.last_mut()) {
            ("(", _) => owed.push(0),
            (")", _) => result.extend(repeat_n(")", owed.pop().unwrap_or(0))),
            ("[", Some(count)) if result.last().is_some_and(is_argument) => {
                *count += 1;
                result.push("(");
            }
            _ => {}
        }
        result.push(token);
    }
    result.extend(repeat_n(")", owed.iter().sum()));
    result
}

/// Whether a token is an operand or a sign, at its start and at its end.
#[derive(Clone, Copy, PartialEq)]
enum Edge {
    Operand,
    Sign,
}

/// A term as the printer wrote it, for LaTeX's mathematics mode.
pub fn mathematics(signature: &Signature, printed: &str) -> String {
    use Edge::{Operand, Sign};
    let (mut text, mut last, mut previous) = (String::new(), Sign, "");
    for token in bracketed(signature, tokens(printed)) {
        let declared = signature.lookup(token).map(|id| &signature[id]);
        let connective = CONNECTIVES.iter().find(|(name, _)| *name == token);
        let (start, set, end) = match (token, declared, connective) {
            ("(", ..) => (Operand, "(".into(), Sign),
            (")", ..) => (Sign, ")".into(), Operand),
            ("[", ..) if previous == "exists" => (Sign, String::new(), Sign),
            ("[", ..) => (Operand, r"\lambda ".into(), Sign),
            ("{", ..) => (Operand, r"\forall ".into(), Sign),
            ("]" | "}", ..) => (Sign, r".\,".into(), Sign),
            (":", ..) => (Sign, "{:}".into(), Sign),
            (_, Some(it), _) if matches!(it.fixity, Some(Fixity::Infix(..))) => {
                (Sign, format!(r"\mathbin{{\Con{{{}}}}}", escape(token)), Sign)
            }
            (_, Some(_), _) => (Operand, format!(r"\Con{{{}}}", escape(token)), Operand),
            (_, None, Some((_, sign))) => (Sign, format!("{sign} "), Sign),
            _ if token.starts_with('"') => {
                (Operand, format!(r"\Str{{{}}}", escape(token)), Operand)
            }
            _ if token.parse::<BigInt>().is_ok() && !token.contains('_') => {
                (Operand, format!("{{{token}}}"), Operand)
            }
            _ => (Operand, variable(token), Operand),
        };
        if last == Operand && start == Operand {
            text += r"\;";
        }
        text += &set;
        (last, previous) = (end, token);
    }
    text
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::load;

    #[rstest]
    #[case::application("app E1 (app E2' X)", r"\Con{app}\;E_{1}\;(\Con{app}\;E'_{2}\;X)")]
    #[case::binder("[x] Body x", r"\lambda x.\,\Var{Body}\;x")]
    #[case::last_argument("app X [x] x", r"\Con{app}\;X\;(\lambda x.\,x)")]
    #[case::connective("not (A != -1)", r"\neg (A\neq {-1})")]
    #[case::command(r"\input", r"\Var{\Str{\char92}input}")]
    #[case::string(
        r#""a \" }" X"#,
        r"\Str{\Str{\char34}a\ \Str{\char92}\Str{\char34}\ \Str{\char125}\Str{\char34}}\;X"
    )]
    #[case::unknown_letter("中", r"\Var{\Str{{[}U+4E2D{]}}}")]
    fn sets(#[case] printed: &str, #[case] expected: &str) {
        let loaded = load::from_text("exp : type. app : exp -> exp -> exp.");
        assert_eq!(mathematics(&loaded.signature, printed), expected);
    }
}
