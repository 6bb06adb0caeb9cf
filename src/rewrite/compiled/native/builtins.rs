//! Translates built-in judgments: a primitive to instructions, and any other to a call of its meaning.
//!
//! Invariant: where an input or a result of a primitive does not fit a word, the step is abandoned.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value};

use super::emit::Emitter;
use super::function::GIVES_UP;
use super::runtime::{self, Context};
use crate::lf::{Arithmetic, Bitwise, Division, FloatOperation, Intrinsic, Primitive};
use crate::rewrite::compiled::word::{FLOAT_BIAS, FLOAT_ROTATION, FLOAT_TAG, LOW_BITS};

impl Emitter<'_, '_> {
    /// Goes on, with the results, if the judgment holds.
    pub fn builtin(
        &mut self,
        intrinsic: Intrinsic,
        inputs: &[Value],
        no: ir::Block,
        bail: ir::Block,
    ) -> Vec<Value> {
        let Some(primitive) = intrinsic.primitive else {
            return self.meaning(intrinsic, inputs, no, bail);
        };
        let operands = [inputs[0], inputs[inputs.len() - 1]];
        match primitive {
            Primitive::Arithmetic(operation) => self.arithmetic(operation, operands, no, bail),
            Primitive::Bitwise(operation) => vec![self.bitwise(operation, operands, bail)],
            Primitive::Division(operation) => self.division(operation, operands, bail),
            Primitive::Float(operation) => {
                let operands = operands.map(|word| self.unbox_float(word, bail));
                let result = self.on_floats(operation, operands, no);
                Vec::from_iter(result.map(|result| self.box_float(result, bail)))
            }
        }
    }

    /// The same, by a call.
    pub fn meaning(
        &mut self,
        intrinsic: Intrinsic,
        inputs: &[Value],
        no: ir::Block,
        bail: ir::Block,
    ) -> Vec<Value> {
        let scratch = |position: usize| offset_of!(Context, scratch) + 8 * position;
        self.spend_work(bail);
        for (position, &word) in inputs.iter().enumerate() {
            self.store(word, self.context, scratch(position));
        }
        let entry = self.number(std::ptr::from_ref(intrinsic.entry()).expose_provenance() as i64);
        let status = self.service(runtime::compute, [entry; 3]);
        let gave_up = self.builder.ins().icmp_imm_s(IntCC::Equal, status, GIVES_UP);
        self.divert(gave_up, bail);
        self.guard(status, no);
        (0..intrinsic.outputs.len()).map(|at| self.load(self.context, scratch(at))).collect()
    }

    /// Twice each of two small integers, whose words are `2n + 1`.
    fn doubles(&mut self, [left, right]: [Value; 2], bail: ir::Block) -> [Value; 2] {
        let both = self.builder.ins().band(left, right);
        let are_small = self.builder.ins().band_imm_u(both, 1);
        self.guard(are_small, bail);
        [left, right].map(|it| self.builder.ins().iadd_imm_s(it, -1))
    }

    fn arithmetic(
        &mut self,
        operation: Arithmetic,
        [left, right]: [Value; 2],
        no: ir::Block,
        bail: ir::Block,
    ) -> Vec<Value> {
        let doubles @ [_, double_right] = self.doubles([left, right], bail);
        let (tagged, overflow) = match operation {
            Arithmetic::Less => return self.compare(IntCC::SignedLessThan, left, right, no),
            Arithmetic::LessOrEqual => {
                return self.compare(IntCC::SignedLessThanOrEqual, left, right, no);
            }
            Arithmetic::Div => return vec![self.divide(doubles, true, bail)[0]],
            Arithmetic::Mod => return vec![self.divide(doubles, true, bail)[1]],
            Arithmetic::Add => self.builder.ins().sadd_overflow(left, double_right),
            Arithmetic::Sub => self.builder.ins().ssub_overflow(left, double_right),
            Arithmetic::Mul => {
                let plain = self.builder.ins().sshr_imm_u(left, 1);
                let (double, overflow) = self.builder.ins().smul_overflow(plain, double_right);
                (self.builder.ins().iadd_imm_s(double, 1), overflow)
            }
        };
        self.divert(overflow, bail);
        vec![tagged]
    }

    fn bitwise(&mut self, operation: Bitwise, [left, right]: [Value; 2], bail: ir::Block) -> Value {
        let [_, double_right] = self.doubles([left, right], bail);
        match operation {
            Bitwise::And => self.builder.ins().band(left, right),
            Bitwise::Or => self.builder.ins().bor(left, right),
            Bitwise::Xor => self.builder.ins().bxor(left, double_right),
        }
    }

    fn division(
        &mut self,
        operation: Division,
        operands: [Value; 2],
        bail: ir::Block,
    ) -> Vec<Value> {
        let doubles = self.doubles(operands, bail);
        let [quotient, remainder] = self.divide(doubles, operation == Division::Both, bail);
        match operation {
            Division::Quotient => vec![quotient],
            Division::Remainder => vec![remainder],
            Division::Both => vec![quotient, remainder],
        }
    }

    /// The words of the quotient and the remainder, at the cost of one division. A negative divisor
    /// is rare enough to be left to the interpreter, and zero fails there.
    fn divide(
        &mut self,
        [left, right]: [Value; 2],
        rounds_down: bool,
        bail: ir::Block,
    ) -> [Value; 2] {
        let zero = self.number(0);
        self.compare(IntCC::SignedGreaterThan, right, zero, bail);
        let mut quotient = self.builder.ins().sdiv(left, right);
        let product = self.builder.ins().imul(quotient, right);
        let mut remainder = self.builder.ins().isub(left, product);
        if rounds_down {
            let minus_one_if_negative = self.builder.ins().sshr_imm_u(remainder, 63);
            let correction = self.builder.ins().band(minus_one_if_negative, right);
            remainder = self.builder.ins().iadd(remainder, correction);
            quotient = self.builder.ins().iadd(quotient, minus_one_if_negative);
        }
        let double = self.builder.ins().ishl_imm_u(quotient, 1);
        [double, remainder].map(|it| self.builder.ins().iadd_imm_s(it, 1))
    }

    /// Goes on, with the result if there is one, if the operation holds of two unboxed floats.
    pub fn on_floats(
        &mut self,
        operation: FloatOperation,
        [left, right]: [Value; 2],
        no: ir::Block,
    ) -> Option<Value> {
        let mut test = |how: FloatCC| {
            let holds = self.builder.ins().fcmp(how, left, right);
            self.guard(holds, no);
            None
        };
        Some(match operation {
            FloatOperation::Less => return test(FloatCC::LessThan),
            FloatOperation::LessOrEqual => return test(FloatCC::LessThanOrEqual),
            FloatOperation::Equal => return test(FloatCC::Equal),
            FloatOperation::Add => self.builder.ins().fadd(left, right),
            FloatOperation::Sub => self.builder.ins().fsub(left, right),
            FloatOperation::Mul => self.builder.ins().fmul(left, right),
            FloatOperation::Div => self.builder.ins().fdiv(left, right),
            FloatOperation::Negate => self.builder.ins().fneg(left),
        })
    }

    fn require_float_tag(&mut self, word: Value, bail: ir::Block) {
        let untagged = self.builder.ins().iadd_imm_s(word, -(FLOAT_TAG as i64));
        let is_other = self.builder.ins().band_imm_u(untagged, LOW_BITS as i64);
        self.divert(is_other, bail);
    }

    pub fn unbox_float(&mut self, word: Value, bail: ir::Block) -> Value {
        self.require_float_tag(word, bail);
        let rotation = self.number(FLOAT_ROTATION.into());
        let biased = self.builder.ins().rotr(word, rotation);
        let bits = self.builder.ins().iadd_imm_s(biased, -(FLOAT_BIAS as i64));
        self.builder.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    /// A NaN is left to the interpreter, which makes it the one NaN.
    pub fn box_float(&mut self, value: Value, bail: ir::Block) -> Value {
        let is_nan = self.builder.ins().fcmp(FloatCC::Unordered, value, value);
        self.divert(is_nan, bail);
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), value);
        let biased = self.builder.ins().iadd_imm_s(bits, FLOAT_BIAS as i64);
        let rotation = self.number(FLOAT_ROTATION.into());
        let word = self.builder.ins().rotl(biased, rotation);
        self.require_float_tag(word, bail);
        word
    }
}
