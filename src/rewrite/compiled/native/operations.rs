//! Translates the operations and tests of a plan to Cranelift's instructions.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Value};
use cranelift_module::Module;

use super::emit::{Emitter, Exits, Scope};
use super::runtime::{self, Context, REGISTERS, Service};
use crate::rewrite::compiled::heap::{CONTENT, NAME_SHIFT, REMEMBERED, cell_header};
use crate::rewrite::compiled::plan::{Change, Operand, Operation, RedexId, Test};
use crate::rewrite::compiled::word::{LOW_BITS, Tag, Word};

/// Heap space that has been claimed, and is being filled.
struct Claim {
    start: Value,
    /// The word with the tag 0 and the address of `start`.
    word: Value,
    used: usize,
}

impl Emitter<'_, '_> {
    pub fn code(&mut self, code: &[(usize, Operation)], scope: &mut Scope) {
        // A redex allocates on its own, so the objects on each side of it are claimed apart.
        for run in code.split_inclusive(|(_, it)| matches!(it, Operation::Reduce(..))) {
            let size = |(_, operation): &(usize, Operation)| match operation {
                Operation::Node(_, fields) => fields.len(),
                _ => 0,
            };
            let (words, mut claim) = (run.iter().map(size).sum(), None);
            for (slot, operation) in run {
                debug_assert_eq!(*slot, scope.slots.len());
                let value = match operation {
                    Operation::Node(tag, fields) => {
                        let claim = claim.get_or_insert_with(|| self.claim(words, scope.bail));
                        let fields = self.operands(fields, scope);
                        self.node(*tag, &fields, claim)
                    }
                    Operation::Field(of, position) => self.field(*of, *position, scope),
                    Operation::Load(cell) => self.field(*cell, CONTENT, scope),
                    Operation::Serial(position) => {
                        let first = self.load(self.context, offset_of!(Context, next_name));
                        let first = self.builder.ins().ishl_imm_u(first, i64::from(NAME_SHIFT));
                        self.builder.ins().iadd_imm_s(first, cell_header(*position).0 as i64)
                    }
                    Operation::Peek(side, depth) => {
                        let stack = self.builder.use_var(self.stacks[*side as usize]);
                        let offset = -8 * (*depth as i32 + 1);
                        self.builder.ins().load(I64, MemFlagsData::trusted(), stack, offset)
                    }
                    Operation::Constant(position) => self.constant(*position),
                    Operation::Fresh(position) => {
                        let first = self.load(self.context, offset_of!(Context, next_name));
                        let first = self.builder.ins().ishl_imm_u(first, 32);
                        let rest = Word::new(Tag::FRESH, *position);
                        self.builder.ins().iadd_imm_s(first, rest.0 as i64)
                    }
                    Operation::Reduce(redex, operands) => {
                        let operands = self.operands(operands, scope);
                        self.reduce(*redex, &operands, scope.bail)
                    }
                };
                scope.slots.push(value);
            }
        }
    }

    fn object(&mut self, word: Value) -> Value {
        let address = self.builder.ins().ushr_imm_u(word, 32);
        self.pointer(address)
    }

    fn field(&mut self, of: Operand, position: usize, scope: &Scope) -> Value {
        let of = self.operand(of, scope);
        let object = self.object(of);
        self.load(object, 8 * position)
    }

    fn pointer(&mut self, address: Value) -> Value {
        let offset = self.builder.ins().ishl_imm_u(address, 3);
        self.builder.ins().iadd(self.heap, offset)
    }

    fn constant(&mut self, position: usize) -> Value {
        self.unit.needs.constants = self.unit.needs.constants.max(position + 1);
        let constants = self.load(self.context, offset_of!(Context, constants));
        self.load(constants, 8 * position)
    }

    fn claim(&mut self, words: usize, bail: ir::Block) -> Claim {
        self.unit.needs.allocation = self.unit.needs.allocation.max(words);
        let top = self.builder.use_var(self.top);
        let end = self.builder.ins().iadd_imm_s(top, words as i64);
        let limit = self.load(self.context, offset_of!(Context, limit));
        let fits = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, limit);
        self.guard(fits, bail);
        self.builder.def_var(self.top, end);
        Claim { start: self.pointer(top), word: self.builder.ins().ishl_imm_u(top, 32), used: 0 }
    }

    fn node(&mut self, tag: Tag, fields: &[Value], claim: &mut Claim) -> Value {
        let word = Word::new(tag, claim.used);
        for &field in fields {
            self.store(field, claim.start, 8 * claim.used);
            claim.used += 1;
        }
        self.builder.ins().iadd_imm_s(claim.word, word.0 as i64)
    }

    /// Chooses among the instances that the interpreter met.
    fn reduce(&mut self, redex: RedexId, operands: &[Value], bail: ir::Block) -> Value {
        let (plan, profile) = (self.unit.plan, self.unit.profile);
        let met = profile.instances.get(redex.0).into_iter().flatten();
        let mut hot: Vec<_> = met.filter(|&(_, &id)| self.heat(id) > 0).collect();
        hot.sort_by_key(|&(templates, _)| templates);
        let functions: Vec<Value> = plan[redex].functions.iter().map(|&at| operands[at]).collect();
        let groups: Vec<_> = (hot.chunk_by(|(a, _), (b, _)| a[0] == b[0]))
            .map(|group| (self.builder.create_block(), group))
            .collect();
        let cases =
            groups.iter().map(|&(block, group)| (group[0].0[0], block, self.heat(*group[0].1)));
        self.switch(functions[0], cases.collect(), bail);
        let exits = Exits { yes: self.block_of(1), no: bail };
        for (block, group) in groups {
            self.builder.switch_to_block(block);
            for &(templates, &instance) in group {
                let next = self.builder.create_block();
                for (&function, tag) in functions.iter().zip(templates).skip(1) {
                    let found = self.builder.ins().ireduce(I32, function);
                    let same = self.builder.ins().icmp_imm_u(IntCC::Equal, found, i64::from(tag.0));
                    self.guard(same, next);
                }
                self.call(instance, operands, exits, bail);
                self.builder.switch_to_block(next);
            }
            self.jump(bail, &[]);
        }
        self.enter(exits.yes)[0]
    }

    pub fn test(&mut self, test: Test, arguments: &[Value], exits: Exits, bail: ir::Block) {
        let results = match (test, arguments) {
            (Test::Call(callee), _) => return self.call(callee, arguments, exits, bail),
            (Test::Identical, &[left, right]) => self.compare(IntCC::Equal, left, right, exits.no),
            (Test::Equal, &[left, right]) => self.equal(left, right, exits, bail),
            (Test::Builtin(intrinsic), _) => self.builtin(intrinsic, arguments, exits.no, bail),
            (Test::Occurs, &[parameter, term]) => {
                self.spend_work(bail);
                let occurs = self.service(runtime::occurs, [parameter, term, term]);
                self.guard(occurs, exits.no);
                Vec::new()
            }
            (Test::Abstract(name), &[parameter, term]) => {
                self.spend_work(bail);
                let (top, name) = (self.builder.use_var(self.top), self.number(name as i64));
                self.store(top, self.context, offset_of!(Context, top));
                let closure = self.service(runtime::close, [name, parameter, term]);
                self.guard(closure, bail);
                let top = self.load(self.context, offset_of!(Context, top));
                self.builder.def_var(self.top, top);
                vec![closure]
            }
            (Test::Find(index), key) if key.len() <= REGISTERS => {
                self.spend_work(bail);
                for (position, &word) in key.iter().enumerate() {
                    self.store(word, self.context, offset_of!(Context, scratch) + 8 * position);
                }
                let [index, length] = [index.0, key.len()].map(|it| self.number(it as i64));
                let place = self.service(runtime::find, [index, length, length]);
                let several = self.number(runtime::SEVERAL as i64);
                self.compare(IntCC::NotEqual, place, several, bail);
                self.guard(place, exits.no);
                vec![place, self.load(self.context, offset_of!(Context, scratch))]
            }
            _ => return self.jump(bail, &[]),
        };
        self.jump(exits.yes, &results);
    }

    /// Goes on, with no results, if the comparison holds.
    pub fn compare(&mut self, how: IntCC, left: Value, right: Value, no: ir::Block) -> Vec<Value> {
        let holds = self.builder.ins().icmp(how, left, right);
        self.guard(holds, no);
        Vec::new()
    }

    fn equal(&mut self, left: Value, right: Value, exits: Exits, bail: ir::Block) -> Vec<Value> {
        self.compare(IntCC::NotEqual, left, right, exits.yes);
        // Two different words are different terms if one is a literal or a name, or if neither has
        // an address.
        let either = self.builder.ins().bor(left, right);
        let is_immediate = self.builder.ins().band_imm_u(either, LOW_BITS as i64);
        self.divert(is_immediate, exits.no);
        let tag = self.builder.ins().ireduce(I32, left);
        let last_numbered = i64::from(Tag::LITERAL.0);
        let is_object =
            self.builder.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, tag, last_numbered);
        self.guard(is_object, exits.no);
        let address = self.builder.ins().ushr_imm_u(either, 32);
        self.guard(address, exits.no);
        self.spend_work(bail);
        let holds = self.service(runtime::equal, [left, right, right]);
        self.guard(holds, exits.no);
        Vec::new()
    }

    /// Only the first write to a cell since a collection needs the heap's attention.
    fn write_cell(&mut self, cell: Value, value: Value) {
        let (object, first, done) = (self.object(cell), self.cold_block(0), self.block_of(0));
        self.store(value, object, 8 * CONTENT);
        let header = self.load(object, 0);
        let is_remembered = self.builder.ins().band_imm_u(header, REMEMBERED as i64);
        self.builder.ins().brif(is_remembered, done, &[], first, &[]);
        self.enter(first);
        let kind = self.number(runtime::STORE as i64);
        self.service(runtime::change, [kind, cell, value]);
        self.jump(done, &[]);
        self.enter(done);
    }

    pub fn change(&mut self, change: Change, scope: &Scope) {
        let (kind, first, atom) = match change.map(|word| self.operand(word, scope)) {
            Change::Remove { place } => (runtime::REMOVE, place, place),
            Change::Replace { place, atom } => (runtime::REPLACE, place, atom),
            Change::Store { cell, value } => return self.write_cell(cell, value),
            Change::Tell { message, word } => (runtime::TELL, self.number(message as i64), word),
            Change::Add { atom } => (runtime::ADD, atom, atom),
            Change::AddOnce { index, atom } => {
                (runtime::ADD_ONCE, self.number(index.0 as i64), atom)
            }
        };
        let kind = self.number(kind as i64);
        self.service(runtime::change, [kind, first, atom]);
    }

    pub fn service(&mut self, service: Service, [first, second, third]: [Value; 3]) -> Value {
        let mut signature = self.unit.module.make_signature();
        signature.params = vec![AbiParam::new(I64); 4];
        signature.returns = vec![AbiParam::new(I64)];
        let signature = self.builder.import_signature(signature);
        let address = self.number(service as usize as i64);
        let arguments = [self.context, first, second, third];
        let call = self.builder.ins().call_indirect(signature, address, &arguments);
        self.builder.inst_results(call)[0]
    }
}
