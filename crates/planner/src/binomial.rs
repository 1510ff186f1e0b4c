use std::cell::RefCell;

use num_bigint::BigUint;

/// C(n, k), or `u64::MAX` if it is larger. It takes at most 64 steps.
pub fn small_binomial(n: usize, k: usize) -> u64 {
    let Some(rest) = n.checked_sub(k) else { return 0 };
    let mut value = 1u64;
    for i in 0..k.min(rest) {
        match u64::try_from(u128::from(value) * (n - i) as u128 / (i as u128 + 1)) {
            Ok(next) => value = next,
            Err(_) => return u64::MAX,
        }
    }
    value
}

/// One row of Pascal's triangle, computed from its ends only as far as it is used.
pub(crate) struct Row {
    n: usize,
    known: RefCell<Vec<BigUint>>,
}

impl Row {
    pub(crate) fn new(n: usize) -> Self {
        Self { n, known: RefCell::new(vec![1u8.into()]) }
    }

    /// C(n, k) · `factor`.
    pub(crate) fn times(&self, k: usize, factor: &BigUint) -> BigUint {
        let Some(rest) = self.n.checked_sub(k) else { return BigUint::ZERO };
        let k = k.min(rest);
        let mut known = self.known.borrow_mut();
        for i in known.len()..=k {
            let next = &known[i - 1] * (self.n - i + 1) / i;
            known.push(next);
        }
        &known[k] * factor
    }
}
