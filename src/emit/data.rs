//! Ground terms as the constant bottom of the C program's heap. Equal terms are laid out once.

use rustc_hash::FxHashMap;

use super::unsupported;
use crate::diagnostic::Diagnostic;
use crate::lf::{Head, Literal, Shape, Term};
use crate::limits::deeper;
use crate::rewrite::compiled::word::{Symbols, Tag, Word};

const WORDS_PER_LINE: usize = 6;

pub struct Data {
    words: Vec<Word>,
    placed: FxHashMap<Term, Word>,
}

impl Default for Data {
    /// No object lies at address 0, which words without fields have.
    fn default() -> Data {
        Data { words: vec![Word::default()], placed: FxHashMap::default() }
    }
}

pub fn literal(word: Word) -> String {
    format!("{:#x}u", word.0)
}

impl Data {
    pub fn all<'t>(
        &mut self,
        terms: impl IntoIterator<Item = &'t Term>,
        symbols: &mut Symbols,
    ) -> Result<Vec<Word>, Diagnostic> {
        terms.into_iter().map(|term| deeper(|| self.word(term, symbols))).collect()
    }

    fn word(&mut self, term: &Term, symbols: &mut Symbols) -> Result<Word, Diagnostic> {
        if let Some(word) = symbols.immediate(term).or_else(|| self.placed.get(term).copied()) {
            return Ok(word);
        }
        let (tag, fields) = match term.shape() {
            Shape::App { head: head @ Head::Const(_), spine } => {
                (symbols.head(*head, spine.len()), self.all(spine, symbols)?)
            }
            Shape::Literal(Literal::Text(text)) => {
                let (count, buffer) = (text.character_count(), self.words.len());
                let codes = text.characters().map(|character| character as usize);
                self.words.extend([count, count].into_iter().chain(codes).map(Word::count));
                let buffer = Word::new(Tag::CHARACTERS, buffer);
                (Tag::STRING, vec![Word::count(count), Word::count(0), buffer])
            }
            Shape::Literal(Literal::Float(value)) => {
                let bits = value.get().to_bits();
                (Tag::LITERAL, [bits >> 32, bits & 0xffff_ffff].map(|it| Word(it << 1 | 1)).into())
            }
            Shape::Literal(Literal::Int(value)) => {
                Err(unsupported(&format!("the integer {value} needs more than 63 bits")))?
            }
            _ => Err(unsupported("a binder is left in its data"))?,
        };
        let word = Word::new(tag, self.words.len());
        self.words.extend(fields);
        self.placed.insert(term.clone(), word);
        Ok(word)
    }

    /// The definitions of `constants` and `sources`. `blocks` pairs code with its program.
    pub fn tables(
        mut self,
        blocks: &[[Term; 2]],
        symbols: &mut Symbols,
    ) -> Result<String, Diagnostic> {
        let sources = blocks.iter().map(|pair| self.all(pair, symbols));
        let mut sources = sources.collect::<Result<Vec<_>, _>>()?;
        sources.sort_by_key(|pair| pair[0].0);
        let row =
            |words: &[Word]| Vec::from_iter(words.iter().map(|&word| literal(word))).join(", ");
        let mut text = format!("const size_t constant_count = {};\n", self.words.len());
        text += "const word constants[] = {\n";
        text.extend(
            self.words.chunks(WORDS_PER_LINE).map(|words| format!("    {},\n", row(words))),
        );
        text += &format!("}};\n\nconst size_t source_count = {};\n", sources.len());
        text += "const word sources[][2] = {\n";
        text.extend(sources.iter().map(|pair| format!("    {{{}}},\n", row(pair))));
        Ok(text + "    {0, 0},\n};\n")
    }
}
