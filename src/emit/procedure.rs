//! A plan as one C function, `run`, in which each procedure is a label and each slot a variable.
//!
//! A side condition is called by saving the live slots and a return address on the machine's own
//! stack. So is the collector, whose roots are that stack. Invariant: every word on the stack is
//! tagged, and calls have left it as it was before a rule looks at it.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::builtins;
use super::data::literal;
use super::liveness::{Liveness, Slots};
use super::{comment, unsupported};
use crate::diagnostic::Diagnostic;
use crate::lf::{ConstId, Head, Intrinsic};
use crate::limits::deeper;
use crate::rewrite::compiled::plan::{
    BlockId, Change, End, Moded, Operand, Operation, Plan, ProcedureId, Purpose, Step, Test,
};
use crate::rewrite::compiled::word::{Symbol, Tag, Word};

/// The state in which the run begins.
pub struct Start {
    pub entry: ProcedureId,
    pub registers: Vec<Word>,
    pub stack: Vec<Word>,
    pub facts: Vec<Word>,
    /// The first unused fresh name.
    pub names: u32,
}

pub struct Run<'a> {
    plan: &'a Plan,
    constants: &'a [Word],
    /// The tag of each token's predicate.
    foci: &'a FxHashMap<ConstId, Tag>,
    text: String,
    indent: usize,
    /// The procedure that is being written.
    current: ProcedureId,
    liveness: Liveness<'a>,
    /// The procedures that are jumped to.
    reached: IndexSet<ProcedureId>,
    /// The built-in judgments that are called.
    intrinsics: IndexSet<Intrinsic>,
    /// The blocks to which several paths lead, and whether each has been written.
    shared: FxHashMap<BlockId, bool>,
    return_addresses: usize,
    can_fail: bool,
}

fn operand(operand: &Operand) -> String {
    match operand {
        Operand::Slot(slot) => format!("s{slot}"),
        Operand::Word(word) => literal(*word),
    }
}

fn shared_blocks(plan: &Plan) -> FxHashMap<BlockId, bool> {
    let mut seen = FxHashSet::default();
    let targets = plan.blocks.iter().flat_map(|block| block.end.successors());
    targets.filter(|&target| !seen.insert(target)).map(|target| (target, false)).collect()
}

impl<'a> Run<'a> {
    pub fn new(
        plan: &'a Plan,
        constants: &'a [Word],
        foci: &'a FxHashMap<ConstId, Tag>,
    ) -> Run<'a> {
        Run {
            plan,
            constants,
            foci,
            text: String::new(),
            indent: 1,
            current: ProcedureId(0),
            liveness: Liveness::new(plan),
            reached: IndexSet::new(),
            intrinsics: IndexSet::new(),
            shared: shared_blocks(plan),
            return_addresses: 0,
            can_fail: false,
        }
    }

    pub fn write(mut self, start: &Start) -> Result<String, Diagnostic> {
        let words = |words: &[Word]| Vec::from_iter(words.iter().copied().map(Operand::Word));
        self.push(&words(&[&[Tag::EDGE.header()], &start.stack[..]].concat()));
        start.facts.iter().for_each(|&fact| self.line(&format!("add_fact({}, 0);", literal(fact))));
        self.line(&format!("m.names = {};", start.names));
        self.jump(start.entry, &words(&start.registers));
        let mut written = 0;
        while let Some(&id) = self.reached.get_index(written) {
            self.procedure(id)?;
            written += 1;
        }
        if self.text.contains("goto leave;") {
            self.text += "\nleave:\n";
            self.line("switch (INT(*--sp)) {");
            (0..self.return_addresses)
                .for_each(|it| self.line(&format!("case {it}: goto back{it};")));
            self.line("}");
        }
        let functions: String = self.intrinsics.iter().map(|it| builtins::definition(it)).collect();
        Ok(format!("{functions}void run(void) {{\n{}{}}}\n", self.declarations(), self.text))
    }

    fn declarations(&self) -> String {
        let procedures = || self.plan.procedures.values();
        let slots = procedures().filter_map(|it| it.body).map(|body| body.slots).max().unwrap_or(0);
        let outputs = self.intrinsics.iter().map(|it| it.outputs.len());
        let results = procedures().map(|it| it.results).chain(outputs).max().unwrap_or(0);
        let names =
            (0..slots).map(|it| format!("s{it}")).chain((0..results).map(|it| format!("v{it}")));
        let mut text = "    word *heap = m.heap, *sp = m.sp;\n    size_t top = m.top;\n".to_owned();
        // Not every machine reads them all.
        text.extend(
            names.chain(["holds".to_owned()]).map(|it| format!("    word {it} = 0; (void){it};\n")),
        );
        text
    }

    fn line(&mut self, line: &str) {
        const DEEPEST: usize = 16;
        self.text += &format!("{}{line}\n", "    ".repeat(self.indent.min(DEEPEST)));
    }

    fn nested<R>(&mut self, opening: &str, inside: impl FnOnce(&mut Self) -> R) -> R {
        self.line(format!("{opening} {{").trim_start());
        self.indent += 1;
        let result = deeper(|| inside(self));
        self.indent -= 1;
        self.line("}");
        result
    }

    fn procedure(&mut self, id: ProcedureId) -> Result<(), Diagnostic> {
        let (
            Purpose::Token { predicate: owner, .. }
            | Purpose::Judgment(Moded { family: owner, .. }),
            Some(body),
        ) = (self.plan.purpose(id), self.plan[id].body)
        else {
            return Err(unsupported("a rule substitutes into a binder"));
        };
        self.text +=
            &format!("\np{}: {}\n", id.0, comment(&self.plan.program.signature[*owner].name));
        (self.current, self.can_fail) = (id, false);
        self.block(body.root)?;
        if let (Purpose::Token { known, .. }, true) = (self.plan.purpose(id), self.can_fail) {
            self.text += &format!("end{}:\n", id.0);
            self.ending(self.foci[owner], known);
        }
        Ok(())
    }

    /// Builds the focus from its registers, for the runtime to report.
    fn ending(&mut self, focus: Tag, known: &[Option<Tag>]) {
        let count = self.plan[self.current].parameters;
        self.make_room(count + known.len(), &(0..count).collect());
        let (mut registers, mut fields) = ((0..).map(Operand::Slot), Vec::new());
        for known in known {
            let arity = known.map_or(1, |tag| self.plan.symbols.arity(tag));
            let parts: Vec<Operand> = registers.by_ref().take(arity).collect();
            fields.push(match (known, parts.first()) {
                (Some(tag), None) => Operand::Word(Word::new(*tag, 0)),
                (Some(tag), Some(first)) => {
                    self.node(&operand(first), *tag, &parts);
                    *first
                }
                (None, _) => parts[0],
            });
        }
        self.node("holds", focus, &fields);
        self.line("finish(holds);");
    }

    fn block(&mut self, id: BlockId) -> Result<(), Diagnostic> {
        let block = &self.plan[id];
        match self.shared.get_mut(&id).map(|is_written| std::mem::replace(is_written, true)) {
            Some(true) => {
                self.line(&format!("goto b{};", id.0));
                return Ok(());
            }
            Some(false) => self.text += &format!("b{}:;\n", id.0),
            None => {}
        }
        if let Some(source) = block.source {
            self.line(&comment(&self.plan.program.signature[source].name));
        }
        let sizes = block
            .code
            .iter()
            .map(|(_, it)| if let Operation::Node(_, fields) = it { fields.len() } else { 0 });
        let room: usize = sizes.sum();
        if room > 0
            || matches!(block.end, End::Branch { test: Test::Builtin(it), .. } if builtins::allocates(&it))
        {
            let live = self.live_on_entry(id);
            self.make_room(room, &live);
        }
        for (slot, operation) in &block.code {
            self.operation(&format!("s{slot}"), operation)?;
        }
        self.end(&block.end)
    }

    fn operation(&mut self, target: &str, operation: &Operation) -> Result<(), Diagnostic> {
        let value = match operation {
            Operation::Field(of, position) => format!("FIELD({}, {position})", operand(of)),
            Operation::Peek(_, depth) => format!("sp[-{}]", depth + 1),
            Operation::Constant(position) => literal(self.constants[*position]),
            Operation::Fresh(position) => format!("OBJECT(TAG_FRESH, m.names + {position})"),
            Operation::Node(tag, fields)
                if !matches!(self.plan.symbols[*tag], Symbol::Template(_)) =>
            {
                self.node(target, *tag, fields);
                return Ok(());
            }
            Operation::Load(_) | Operation::Serial(_) => {
                unreachable!("a portable plan has no cells")
            }
            Operation::Node(..) | Operation::Reduce(..) => {
                return Err(unsupported("a rule builds a binder"));
            }
        };
        self.line(&format!("{target} = {value};"));
        Ok(())
    }

    fn node(&mut self, target: &str, tag: Tag, fields: &[Operand]) {
        let stores = fields
            .iter()
            .enumerate()
            .map(|(at, it)| format!("heap[top + {at}] = {}; ", operand(it)));
        let stores: String = stores.collect();
        self.line(&format!("{stores}{target} = OBJECT({}, top); top += {};", tag.0, fields.len()));
    }

    fn end(&mut self, end: &End) -> Result<(), Diagnostic> {
        match end {
            End::Switch { on, cases, otherwise } => {
                self.line(&format!("switch (TAG({})) {{", operand(on)));
                for (tag, block) in cases {
                    let label = format!("case {}: {}", tag.0, self.name(*tag));
                    self.nested(&label, |run| run.block(*block))?;
                }
                self.nested("default:", |run| run.block(*otherwise))?;
                self.line("}");
            }
            End::Branch { test, arguments, results, yes, no } => {
                let (condition, values) = self.test(*test, arguments, *results, [*yes, *no]);
                self.nested(&format!("if ({condition})"), |run| {
                    (*results..)
                        .zip(values)
                        .for_each(|(slot, it)| run.line(&it.replace('@', &format!("s{slot}"))));
                    run.block(*yes)
                })?;
                deeper(|| self.block(*no))?;
            }
            End::Step(step) => self.step(step),
            End::Return(results) => {
                let values =
                    results.iter().enumerate().map(|(at, it)| format!("v{at} = {}; ", operand(it)));
                self.line(&format!("{}holds = 1; goto leave;", values.collect::<String>()));
            }
            End::TailCall(callee, arguments) => self.jump(*callee, arguments),
            End::Fail if self.is_token() => {
                self.can_fail = true;
                self.line(&format!("goto end{};", self.current.0));
            }
            End::Fail => self.line("holds = 0; goto leave;"),
            End::Doubt => self.line("give_up(NEEDS_SEARCH);"),
        }
        Ok(())
    }

    fn is_token(&self) -> bool {
        matches!(self.plan.purpose(self.current), Purpose::Token { .. })
    }

    fn name(&self, tag: Tag) -> String {
        match self.plan.symbols[tag] {
            Symbol::Head(Head::Const(id)) | Symbol::Fused { predicate: id, .. } => {
                comment(&self.plan.program.signature[id].name)
            }
            _ => String::new(),
        }
    }

    /// The condition under which a test holds, and then a statement that sets `@` to each result.
    fn test(
        &mut self,
        test: Test,
        arguments: &[Operand],
        results: usize,
        next: [BlockId; 2],
    ) -> (String, Vec<String>) {
        let words: Vec<String> = arguments.iter().map(operand).collect();
        match (test, &words[..]) {
            (Test::Identical, [a, b]) if a == b => ("1".to_owned(), Vec::new()),
            (Test::Identical, [a, b]) => (format!("{a} == {b}"), Vec::new()),
            (Test::Builtin(intrinsic), _) => {
                self.intrinsics.insert(intrinsic);
                let outputs = (0..intrinsic.outputs.len()).map(|at| format!("@ = v{at};"));
                (builtins::call(&intrinsic, &words), outputs.collect())
            }
            (Test::Call(callee), _) => {
                let live = next.into_iter().flat_map(|block| self.live_on_entry(block));
                let live: Slots = live.filter(|&slot| slot < results).collect();
                let (address, saved) =
                    (self.return_addresses, live.iter().map(|&slot| Operand::Slot(slot)));
                self.return_addresses += 1;
                self.push(&Vec::from_iter(saved.chain([Operand::Word(Word::count(address))])));
                self.jump(callee, arguments);
                self.text += &format!("back{address}:\n");
                self.restore(&live);
                (
                    "holds".to_owned(),
                    (0..self.plan[callee].results).map(|at| format!("@ = v{at};")).collect(),
                )
            }
            (Test::Find(index), _) => {
                let index = &self.plan.indexes[index.0];
                let key = index
                    .positions
                    .iter()
                    .zip(&words)
                    .map(|(at, word)| format!("{{{at}, {word}}}, "));
                let key = format!("(const word[][2]){{{}{{0, 0}}}}", key.collect::<String>());
                self.line(&format!(
                    "holds = FROM_INT(find({}, {}, {key}));",
                    index.predicate.0,
                    words.len()
                ));
                (
                    "INT(holds) >= 0".to_owned(),
                    vec!["@ = holds;".to_owned(), "@ = m.facts[INT(holds)];".to_owned()],
                )
            }
            _ => (format!("equal({})", words.join(", ")), Vec::new()),
        }
    }

    fn step(&mut self, step: &Step) {
        for edit in &step.edits {
            if edit.pop > 0 {
                self.line(&format!("sp -= {};", edit.pop));
            }
            self.push(&edit.push);
        }
        for change in &step.changes {
            self.line(&match change.map(|it| operand(&it)) {
                Change::Remove { place } => format!("m.facts[INT({place})] = 0;"),
                Change::Replace { place, atom } => format!("m.facts[INT({place})] = {atom};"),
                Change::Add { atom } => format!("add_fact({atom}, 0);"),
                Change::AddOnce { atom, .. } => format!("add_fact({atom}, 1);"),
                Change::Store { .. } | Change::Tell { .. } => {
                    unreachable!("a portable plan has neither cells nor choices")
                }
            });
        }
        if step.names > 0 {
            self.line(&format!("use_names({});", step.names));
        }
        self.jump(step.next, &step.arguments);
    }

    fn jump(&mut self, to: ProcedureId, arguments: &[Operand]) {
        self.reached.insert(to);
        let moved = || arguments.iter().enumerate().filter(|(at, it)| **it != Operand::Slot(*at));
        let reads = moved().map(|(at, it)| format!("word a{at} = {}; ", operand(it)));
        let writes = moved().map(|(at, _)| format!("s{at} = a{at}; "));
        self.line(&format!("{{ {}goto p{}; }}", reads.chain(writes).collect::<String>(), to.0));
    }

    fn push(&mut self, words: &[Operand]) {
        if !words.is_empty() {
            let stores = words.iter().map(|word| format!(" *sp++ = {};", operand(word)));
            self.line(&format!("STACK_ROOM({});{}", words.len(), stores.collect::<String>()));
        }
    }

    fn restore(&mut self, slots: &Slots) {
        let loads = slots.iter().rev().map(|slot| format!("s{slot} = *--sp;"));
        if !slots.is_empty() {
            self.line(&loads.collect::<Vec<_>>().join(" "));
        }
    }

    fn make_room(&mut self, room: usize, live: &Slots) {
        self.nested(&format!("if (top + {room} > m.limit)"), |run| {
            run.push(&Vec::from_iter(live.iter().map(|&slot| Operand::Slot(slot))));
            run.line(&format!("WITH_STATE(collect({room}));"));
            run.restore(live);
        });
    }

    fn live_on_entry(&mut self, id: BlockId) -> Slots {
        let reported = if self.is_token() { self.plan[self.current].parameters } else { 0 };
        self.liveness.on_entry(id, reported)
    }
}
