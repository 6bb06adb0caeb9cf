//! Linear forms over integer symbols.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

/// `Σ coefficient · symbol + constant`. Invariant: symbols ascend, and no coefficient is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    terms: Vec<(u32, BigInt)>,
    pub constant: BigInt,
}

impl Linear {
    pub fn constant(value: impl Into<BigInt>) -> Linear {
        Linear { terms: Vec::new(), constant: value.into() }
    }

    pub fn symbol(symbol: u32) -> Linear {
        Linear { terms: vec![(symbol, BigInt::one())], constant: BigInt::ZERO }
    }

    pub fn terms(&self) -> &[(u32, BigInt)] {
        &self.terms
    }

    pub fn symbols(&self) -> impl Iterator<Item = u32> {
        self.terms.iter().map(|(symbol, _)| *symbol)
    }

    pub fn as_constant(&self) -> Option<&BigInt> {
        self.terms.is_empty().then_some(&self.constant)
    }

    pub fn coefficient(&self, symbol: u32) -> BigInt {
        let term = self.terms.iter().find(|(other, _)| *other == symbol);
        term.map_or(BigInt::ZERO, |(_, coefficient)| coefficient.clone())
    }

    /// `self + factor · other`
    pub fn plus_times(&self, factor: &BigInt, other: &Linear) -> Linear {
        let mut terms = self.terms.clone();
        for (symbol, coefficient) in &other.terms {
            match terms.binary_search_by_key(symbol, |(known, _)| *known) {
                Ok(position) => terms[position].1 += factor * coefficient,
                Err(position) => terms.insert(position, (*symbol, factor * coefficient)),
            }
        }
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Linear { terms, constant: &self.constant + factor * &other.constant }
    }

    pub fn plus(&self, other: &Linear) -> Linear {
        self.plus_times(&BigInt::one(), other)
    }

    pub fn minus(&self, other: &Linear) -> Linear {
        self.plus_times(&-BigInt::one(), other)
    }

    pub fn times(&self, factor: &BigInt) -> Linear {
        Linear::default().plus_times(factor, self)
    }

    pub fn negated(&self) -> Linear {
        self.times(&-BigInt::one())
    }

    pub fn shifted(&self, by: impl Into<BigInt>) -> Linear {
        Linear { terms: self.terms.clone(), constant: &self.constant + by.into() }
    }

    /// The form that is at least 0 just where this one is not.
    pub fn complement(&self) -> Linear {
        self.negated().shifted(-1)
    }

    /// The greatest common divisor of the coefficients; 0 for a constant.
    pub fn content(&self) -> BigInt {
        self.terms.iter().fold(BigInt::ZERO, |divisor, (_, coefficient)| divisor.gcd(coefficient))
    }

    /// The floor of the quotient, if `divisor` divides every coefficient.
    pub fn div_floor(&self, divisor: &BigInt) -> Option<Linear> {
        if divisor.is_zero() || !self.content().is_multiple_of(divisor) {
            return None;
        }
        let terms = self.terms.iter().map(|(symbol, it)| (*symbol, it / divisor)).collect();
        Some(Linear { terms, constant: self.constant.div_floor(divisor) })
    }

    /// The quotient, if it is an integer for all values of the symbols.
    pub fn div_exact(&self, divisor: &BigInt) -> Option<Linear> {
        self.div_floor(divisor).filter(|_| self.constant.is_multiple_of(divisor))
    }

    /// The form with coprime coefficients that is at least 0 at the same integer points.
    pub fn tightened(&self) -> Linear {
        self.div_floor(&self.content()).unwrap_or_else(|| self.clone())
    }

    /// Puts a form for each symbol. `None` if one has no value.
    pub fn evaluate(&self, value: impl Fn(u32) -> Option<Linear>) -> Option<Linear> {
        let add =
            |sum: Linear, (symbol, it): &(u32, BigInt)| Some(sum.plus_times(it, &value(*symbol)?));
        self.terms.iter().try_fold(Linear::constant(self.constant.clone()), add)
    }

    /// The form as a sum, such as `2 N - M + 1`.
    pub fn text(&self, name: &impl Fn(u32) -> String) -> String {
        let (added, taken): (Vec<_>, Vec<_>) =
            self.terms.iter().partition(|(_, it)| it.is_positive());
        let product = |(symbol, factor): &(u32, BigInt)| match factor.abs() {
            size if size.is_one() => (factor.is_negative(), name(*symbol)),
            size => (factor.is_negative(), format!("{size} {}", name(*symbol))),
        };
        let mut parts: Vec<(bool, String)> = added.into_iter().chain(taken).map(product).collect();
        if parts.is_empty() || !self.constant.is_zero() {
            parts.push((self.constant.is_negative(), self.constant.abs().to_string()));
        }
        let signed = parts.iter().enumerate().map(|(position, (is_taken, part))| {
            [["", "-"], [" + ", " - "]][position.min(1)][usize::from(*is_taken)].to_owned() + part
        });
        signed.collect()
    }

    /// That the form is at least 0, as in `N - M >= 1` or `N <= 3`.
    pub fn inequality(&self, name: &impl Fn(u32) -> String) -> String {
        let (left, bound) = (self.shifted(-&self.constant), -&self.constant);
        match left.terms.iter().all(|(_, it)| it.is_negative()) {
            true => format!("{} <= {}", left.negated().text(name), -bound),
            false => format!("{} >= {bound}", left.text(name)),
        }
    }
}
