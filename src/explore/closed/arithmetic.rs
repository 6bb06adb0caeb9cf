//! The built-in judgments on symbols.
//!
//! Sums are exact. Any other result is a new symbol, with facts that hold of it by definition. Of a
//! judgment that has no meaning here, only the types of its outputs are known, and if it is total.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::case::{Doubt, Split, Symbol};
use super::interval::Interval;
use super::linear::Linear;
use super::solve::Solver;
use crate::lf::{
    Arithmetic, ConstId, Division, FloatOperation, Intrinsic, Primitive, Scalar, Term,
};

/// The outputs of a built-in goal, or `None` if it fails.
type Outputs = Option<Vec<Term>>;

pub fn any(scalar: Scalar) -> Symbol {
    match scalar {
        Scalar::Int => Symbol::Integer,
        Scalar::Float => Symbol::Float(Interval::ANY),
        Scalar::String => Symbol::Text,
    }
}

fn test(holds: bool) -> Outputs {
    holds.then(Vec::new)
}

impl Solver<'_> {
    pub(super) fn compute(
        &mut self,
        family: ConstId,
        intrinsic: Intrinsic,
        inputs: &[Term],
    ) -> Result<Outputs, Doubt> {
        let goal = Term::constant(family, inputs.iter().cloned());
        if let Some(known) = self.case.results.get(&goal) {
            return Ok(known.clone());
        }
        let case = &*self.case;
        let integers: Vec<Linear> = inputs.iter().filter_map(|it| case.linear(it)).collect();
        let floats: Vec<Interval> = inputs.iter().filter_map(|it| case.interval(it)).collect();
        let texts = inputs.iter().filter(|it| case.is_text(it)).count();
        // A constant that is declared at a built-in type makes even a total judgment fail.
        if integers.len() + floats.len() + texts < inputs.len() {
            return Err(Doubt::GiveUp);
        }
        let outputs = match self.on_integers(intrinsic, &integers)? {
            Some(outputs) => outputs,
            None => match self.on_floats(intrinsic, &floats, &goal)? {
                Some(outputs) => outputs,
                None => self.unknown(intrinsic, &goal)?,
            },
        };
        self.case.results.insert(goal, outputs.clone());
        Ok(outputs)
    }

    fn unknown(&mut self, intrinsic: Intrinsic, goal: &Term) -> Result<Outputs, Doubt> {
        let outputs = intrinsic.outputs.iter().map(|&scalar| self.case.add(any(scalar))).collect();
        match intrinsic.is_total {
            true => Ok(Some(outputs)),
            false => Err(Split::Outcome { goal: goal.clone(), outputs }.into()),
        }
    }

    /// `None` if the judgment has no meaning here.
    fn on_integers(
        &mut self,
        intrinsic: Intrinsic,
        inputs: &[Linear],
    ) -> Result<Option<Outputs>, Doubt> {
        use Primitive::{Arithmetic as Basic, Division as Divides};
        let (Some(operation), [a, b]) = (intrinsic.primitive, inputs) else {
            return Ok(self.piecewise(intrinsic, inputs)?.map(|it| Some(vec![self.case.sum(it)])));
        };
        if !matches!(operation, Basic(Arithmetic::Add | Arithmetic::Sub)) {
            self.setting.spend_on(&self.case.facts, 2)?;
        }
        let results = match operation {
            Basic(Arithmetic::Less) => {
                return Ok(Some(test(self.case.is_natural(b.minus(a).shifted(-1))?)));
            }
            Basic(Arithmetic::LessOrEqual) => {
                return Ok(Some(test(self.case.is_natural(b.minus(a))?)));
            }
            Basic(Arithmetic::Div | Arithmetic::Mod) | Divides(_)
                if self.case.is_zero(b.clone())? =>
            {
                return Ok(Some(None));
            }
            Basic(Arithmetic::Add) => vec![a.plus(b)],
            Basic(Arithmetic::Sub) => vec![a.minus(b)],
            Basic(Arithmetic::Mul) => vec![self.product(a, b)],
            Basic(Arithmetic::Div) => self.floored(a, b)?[..1].to_vec(),
            Basic(Arithmetic::Mod) => self.floored(a, b)?[1..].to_vec(),
            Divides(Division::Both) => self.floored(a, b)?.to_vec(),
            Divides(Division::Quotient) => self.truncated(a, b)?[..1].to_vec(),
            Divides(Division::Remainder) => self.truncated(a, b)?[1..].to_vec(),
            Primitive::Bitwise(_) | Primitive::Float(_) => return Ok(None),
        };
        Ok(Some(Some(results.into_iter().map(|form| self.case.sum(form)).collect())))
    }

    /// The result of a judgment that is linear on each side of a test.
    fn piecewise(&self, intrinsic: Intrinsic, inputs: &[Linear]) -> Result<Option<Linear>, Doubt> {
        let greater = |a: &Linear, b: &Linear| -> Result<Linear, Doubt> {
            Ok(if self.case.is_natural(a.minus(b))? { a } else { b }.clone())
        };
        Ok(Some(match (intrinsic.name, inputs) {
            ("int/neg", [a]) => a.negated(),
            ("int/abs", [a]) => greater(a, &a.negated())?,
            ("int/max", [a, b]) => greater(a, b)?,
            ("int/min", [a, b]) => greater(&a.negated(), &b.negated())?.negated(),
            _ => return Ok(None),
        }))
    }

    /// With a bound on each factor, the product of the two margins is not negative (McCormick).
    fn product(&mut self, a: &Linear, b: &Linear) -> Linear {
        if let Some((factor, other)) = a.as_constant().zip(Some(b)).or(b.as_constant().zip(Some(a)))
        {
            return other.times(factor);
        }
        let product = Linear::symbol(self.case.declare(Symbol::Integer));
        let facts = &mut self.case.facts;
        let bounds =
            |it: &Linear| [facts.lower_bound(it), facts.upper_bound(it)].into_iter().zip([1, -1]);
        let (of_a, of_b) = (bounds(a), bounds(b));
        for (bound_a, sign_a) in of_a {
            for (bound_b, sign_b) in of_b.clone() {
                let (Some(p), Some(q)) = (&bound_a, &bound_b) else { continue };
                let margins = product.plus_times(&-q, a).plus_times(&-p, b).shifted(p * q);
                facts.assume(&margins.times(&BigInt::from(sign_a * sign_b)));
            }
        }
        if a == b {
            facts.assume(&product.minus(a));
            facts.assume(&product.plus(a));
        }
        product
    }

    /// The quotient rounded down, and the remainder. The divisor is not 0.
    fn floored(&mut self, a: &Linear, b: &Linear) -> Result<[Linear; 2], Doubt> {
        if !self.case.is_natural(b.clone())? {
            let [quotient, remainder] = self.floored(&a.negated(), &b.negated())?;
            return Ok([quotient, remainder.negated()]);
        }
        let divisor = b.as_constant().filter(|it| !it.is_zero());
        if let Some((quotient, divisor)) = divisor.and_then(|it| Some((a.div_floor(it)?, it))) {
            return Ok([quotient.clone(), a.plus_times(&-divisor, &quotient)]);
        }
        let quotient = Linear::symbol(self.case.declare(Symbol::Integer));
        let remainder = match divisor {
            Some(divisor) => a.plus_times(&-divisor, &quotient),
            None => Linear::symbol(self.case.declare(Symbol::Integer)),
        };
        let facts = &mut self.case.facts;
        if divisor.is_none() && facts.lower_bound(a).is_some_and(|it| !it.is_negative()) {
            facts.assume(&quotient);
            facts.assume(&a.minus(&quotient).minus(&remainder));
        }
        facts.assume(&remainder);
        facts.assume(&b.minus(&remainder).shifted(-1));
        Ok([quotient, remainder])
    }

    /// The quotient rounded towards 0, and the remainder.
    fn truncated(&mut self, a: &Linear, b: &Linear) -> Result<[Linear; 2], Doubt> {
        if self.case.is_natural(a.clone())? == self.case.is_natural(b.clone())? {
            return self.floored(a, b);
        }
        Ok(self.floored(&a.negated(), b)?.map(|form| form.negated()))
    }

    /// `None` if the judgment has no meaning here.
    fn on_floats(
        &mut self,
        intrinsic: Intrinsic,
        inputs: &[Interval],
        goal: &Term,
    ) -> Result<Option<Outputs>, Doubt> {
        let Some(Primitive::Float(operation)) = intrinsic.primitive else { return Ok(None) };
        let (a, b) = (inputs[0], inputs[inputs.len() - 1]);
        let result = match operation {
            FloatOperation::Negate => a.negated(),
            FloatOperation::Add => a.plus(b),
            FloatOperation::Sub => a.plus(b.negated()),
            FloatOperation::Mul => a.times(b),
            FloatOperation::Div => a.over(b),
            FloatOperation::Equal => return Ok((!a.meets(b)).then_some(None)),
            FloatOperation::Less | FloatOperation::LessOrEqual => {
                let is_strict = operation == FloatOperation::Less;
                let Some((_, [left, right])) = goal.as_constant() else { return Ok(None) };
                let sides = [left.clone(), right.clone()];
                let split = || Split::Order { goal: goal.clone(), sides, is_strict };
                return Ok(Some(test(a.is_below(b, is_strict).ok_or_else(split)?)));
            }
        };
        Ok(Some(Some(vec![self.case.add(Symbol::Float(result))])))
    }
}
