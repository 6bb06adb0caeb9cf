//! Names and strings as LaTeX.
//!
//! Invariant: of a user's text, only letters, digits and harmless punctuation reach the document as
//! they are.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

/// TeX cannot break a name or a string. One longer than the first is shrunk to fit a line, and one
/// longer than the second is cut short.
const LONGEST_AT_FULL_SIZE: usize = 40;
const LONGEST_WORD: usize = 200;

/// Characters that TeX and amssymb have a sign for.
const SIGNS: &str = r"
    α \alpha β \beta γ \gamma δ \delta ε \varepsilon ϵ \epsilon ζ \zeta η \eta θ \theta ϑ \vartheta
    ι \iota κ \kappa ϰ \varkappa λ \lambda μ \mu µ \mu ν \nu ξ \xi π \pi ϖ \varpi ρ \rho ϱ \varrho
    σ \sigma ς \varsigma τ \tau υ \upsilon φ \varphi ϕ \phi χ \chi ψ \psi ω \omega Γ \Gamma Δ \Delta
    Θ \Theta Λ \Lambda Ξ \Xi Π \Pi Σ \Sigma Υ \Upsilon Φ \Phi Ψ \Psi Ω \Omega ℓ \ell ℘ \wp ℵ \aleph
    ∂ \partial ∇ \nabla ℂ \mathbb{C} ℍ \mathbb{H} ℕ \mathbb{N} ℙ \mathbb{P} ℚ \mathbb{Q} ℝ \mathbb{R}
    ℤ \mathbb{Z} ℬ \mathcal{B} ℰ \mathcal{E} ℱ \mathcal{F} ℋ \mathcal{H} ℐ \mathcal{I} ℒ \mathcal{L}
    ℳ \mathcal{M} ℛ \mathcal{R} → \rightarrow ← \leftarrow ↔ \leftrightarrow ↑ \uparrow ↓ \downarrow
    ⇒ \Rightarrow ⇐ \Leftarrow ⇔ \Leftrightarrow ⇑ \Uparrow ⇓ \Downarrow ↦ \mapsto ⟼ \longmapsto
    ⟶ \longrightarrow ⟵ \longleftarrow ⟹ \Longrightarrow ⟸ \Longleftarrow ⟺ \Longleftrightarrow
    ↣ \rightarrowtail ↠ \twoheadrightarrow ↪ \hookrightarrow ↩ \hookleftarrow ⇀ \rightharpoonup
    ⇝ \rightsquigarrow ↝ \leadsto ⇛ \Rrightarrow ⇉ \rightrightarrows ↗ \nearrow ↘ \searrow
    ↛ \nrightarrow ⊸ \multimap ⊢ \vdash ⊣ \dashv ⊨ \vDash ⊩ \Vdash ⊬ \nvdash ⊭ \nvDash ⊤ \top ⊥ \bot
    ∧ \wedge ∨ \vee ¬ \neg ∀ \forall ∃ \exists ∄ \nexists ∈ \in ∉ \notin ∋ \ni ∅ \emptyset ∪ \cup
    ∩ \cap ⊎ \uplus ∖ \setminus ⊂ \subset ⊆ \subseteq ⊃ \supset ⊇ \supseteq ⊏ \sqsubset
    ⊑ \sqsubseteq ⊐ \sqsupset ⊒ \sqsupseteq ⊔ \sqcup ⊓ \sqcap ≤ \leq ≥ \geq ⩽ \leqslant ⩾ \geqslant
    ≺ \prec ≻ \succ ≼ \preccurlyeq ≽ \succcurlyeq ⪯ \preceq ⪰ \succeq ≪ \ll ≫ \gg ≲ \lesssim ≠ \neq
    ≡ \equiv ≢ \not\equiv ≈ \approx ∼ \sim ≃ \simeq ≅ \cong ≐ \doteq ≜ \triangleq ≔ {:}{=} ∷ {:}{:}
    × \times ÷ \div ± \pm − - ∗ \ast ⊗ \otimes ⊕ \oplus ⊖ \ominus ⊙ \odot ∘ \circ • \bullet ∙ \bullet
    · \cdot ⋅ \cdot ⋆ \star ★ \bigstar † \dagger ‡ \ddagger □ \square ■ \blacksquare ◇ \Diamond
    ◊ \lozenge ⋄ \diamond ○ \bigcirc △ \triangle ▷ \triangleright ◁ \triangleleft ⊳ \rhd ⊲ \lhd
    ▶ \blacktriangleright ◀ \blacktriangleleft ⋈ \bowtie ∣ \mid ∥ \parallel ‖ \| ∑ \sum ∏ \prod
    √ \surd ∞ \infty ♯ \sharp ♭ \flat ♮ \natural ✓ \checkmark … \ldots ⋯ \cdots ⟨ \langle ⟩ \rangle
    ⟪ \langle\!\langle ⟫ \rangle\!\rangle ⟦ [\![ ⟧ ]\!] ⌈ \lceil ⌉ \rceil ⌊ \lfloor ⌋ \rfloor
    ⌜ \ulcorner ⌝ \urcorner ′ {}' ″ {}'' ⁰ {}^0 ¹ {}^1 ² {}^2 ³ {}^3 ⁴ {}^4 ⁵ {}^5 ⁶ {}^6 ⁷ {}^7
    ⁸ {}^8 ⁹ {}^9 ⁺ {}^+ ⁻ {}^- ⁿ {}^n ⁱ {}^i ₊ {}_+ ₋ {}_- ₐ {}_a ₑ {}_e ᵢ {}_i ⱼ {}_j ₖ {}_k ₗ {}_l
    ₘ {}_m ₙ {}_n ₚ {}_p ᵣ {}_r ₛ {}_s ₜ {}_t ᵥ {}_v ₓ {}_x";

/// Unicode's mathematical alphabets: the first character, how many TeX has, the first plain one.
const ALPHABETS: [(char, u32, char, &str); 11] = [
    ('𝐀', 26, 'A', "mathbf"),
    ('𝐚', 26, 'a', "mathbf"),
    ('𝟎', 10, '0', "mathbf"),
    ('𝒜', 26, 'A', "mathcal"),
    ('𝓐', 26, 'A', "mathcal"),
    ('𝔄', 26, 'A', "mathfrak"),
    ('𝔞', 26, 'a', "mathfrak"),
    ('𝔸', 26, 'A', "mathbb"),
    ('𝟘', 10, '0', "mathbf"),
    ('𝐴', 26, 'A', "mathit"),
    ('𝑎', 26, 'a', "mathit"),
];

/// How signs are typed in ASCII, the longer spellings first.
const TYPED_SIGNS: [(&str, &str); 14] = [
    ("|->", "↦"),
    ("==>", "⟹"),
    ("-->", "⟶"),
    ("<->", "↔"),
    ("<=>", "⇔"),
    ("|-", "⊢"),
    ("|=", "⊨"),
    ("->", "→"),
    ("<-", "←"),
    ("=>", "⇒"),
    ("~>", "⇝"),
    ("<=", "≤"),
    (">=", "≥"),
    ("~", "∼"),
];

fn sign(letter: char) -> Option<String> {
    static TABLE: LazyLock<FxHashMap<&str, &str>> = LazyLock::new(|| {
        let words = || SIGNS.split_whitespace();
        words().step_by(2).zip(words().skip(1).step_by(2)).collect()
    });
    let in_alphabet = |&(first, count, plain, font): &(char, u32, char, &str)| {
        let offset = u32::from(letter).checked_sub(first.into()).filter(|&it| it < count)?;
        Some(format!(r"\{font}{{{}}}", char::from_u32(u32::from(plain) + offset)?))
    };
    let listed = TABLE.get(&*letter.encode_utf8(&mut [0; 4])).map(|it| (*it).to_owned());
    listed.or_else(|| ALPHABETS.iter().find_map(in_alphabet))
}

fn subscript_digit(letter: char) -> Option<char> {
    char::from_digit(u32::from(letter).checked_sub('₀'.into())?, 10)
}

/// The columns that [`escape`] takes, about.
pub fn width(text: &str) -> usize {
    text.chars().take(LONGEST_WORD).count()
}

/// Any text, for LaTeX's text mode. A character that TeX has no sign for is given by its number.
pub fn escape(text: &str) -> String {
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
        _ => match sign(c).or_else(|| Some(format!("{{}}_{}", subscript_digit(c)?))) {
            Some(sign) => format!(r"\ensuremath{{{{{sign}}}}}"),
            None => format!(r"\Str{{{{[}}U+{:04X}{{]}}}}", u32::from(c)),
        },
    };
    let rest = text.chars().nth(LONGEST_WORD).map(|_| '…');
    let word: String = text.chars().take(LONGEST_WORD).chain(rest).map(escape).collect();
    if width(text) > LONGEST_AT_FULL_SIZE {
        format!(r"\Fit{{.7\linewidth}}{{{word}}}")
    } else {
        word
    }
}

/// A word for a sign, such as `plus` or `Rightarrow`.
pub fn sign_name(letter: char) -> Option<String> {
    const NAMES: &str =
        "+plus -minus *star /slash =equals <less >greater |bar &and !bang ,comma ;semi";
    let typed = NAMES.split(' ').find_map(|entry| entry.strip_prefix(letter));
    typed.map(str::to_owned).or_else(|| sign(letter))
}

/// The text of a notation with a sign for each that is typed in ASCII, such as `|-`.
pub fn with_signs(text: &str) -> String {
    TYPED_SIGNS.iter().fold(text.to_owned(), |text, (typed, sign)| text.replace(typed, sign))
}

/// The text of a notation, for mathematics mode. Its spaces are the author's.
pub fn notation(text: &str) -> String {
    let word = |word: &str| {
        let signs = word.chars().map(|c| match c {
            ':' | ';' | ',' | '(' | ')' | '[' | ']' | '!' | '?' | '=' | '<' | '>' | '+' | '-'
            | '*' | '/' | '|' | '.' | '@' => Some(format!("{{{c}}}")),
            '{' | '}' => Some(format!(r"\{c}")),
            _ => sign(c).map(|sign| format!("{{{sign}}}")),
        });
        signs.collect::<Option<String>>().unwrap_or_else(|| format!(r"\Con{{{}}}", escape(word)))
    };
    text.split(' ').map(word).collect::<Vec<_>>().join(r"\;")
}

/// How a variable looks. Several names may look alike, such as `E1'`, `E'1` and `E₁′`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Look {
    stem: String,
    digits: String,
    pub primes: usize,
}

impl Look {
    pub fn of(name: &str) -> Look {
        let plain = |c| subscript_digit(c).unwrap_or(if c == '′' { '\'' } else { c });
        let name: String = name.chars().take(LONGEST_WORD).map(plain).collect();
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\'');
        let digits = name[stem.len()..].replace('\'', "");
        Look { primes: name.len() - stem.len() - digits.len(), stem: stem.to_owned(), digits }
    }

    /// For mathematics mode.
    pub fn latex(&self) -> String {
        let Look { stem, digits, primes } = self;
        let subscript = if digits.is_empty() { String::new() } else { format!("_{{{digits}}}") };
        let stem = match stem.as_bytes() {
            [letter] if letter.is_ascii_alphabetic() => stem.clone(),
            _ => format!(r"\Var{{{}}}", escape(stem)),
        };
        format!("{stem}{}{subscript}", "'".repeat(*primes))
    }
}
