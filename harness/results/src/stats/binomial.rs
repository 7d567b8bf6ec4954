//! Inference on medians that assumes no distribution, only independent values.
//!
//! Each value falls below the true median with probability ½, so the number that do is binomial.
//! Both the interval and the test follow from that.

use crate::Interval;

/// The chance that an interval misses on one given side: 95% confidence in all.
const TAIL: f64 = 0.025;

/// The narrowest pair of order statistics that holds the true median with 95% confidence.
///
/// Fewer than six values cannot reach that; they give their whole range with its lower confidence.
pub fn median_interval(values: &[f64]) -> Option<Interval> {
    if values.len() < 2 {
        return None;
    }
    let sorted = super::sorted(values);
    let within_tail = cumulative(values.len()).enumerate().take_while(|(_, p)| *p <= TAIL);
    let (dropped, tail) = within_tail.last().unwrap_or((0, 0.5f64.powi(values.len() as i32)));
    Some(Interval {
        low: sorted[dropped],
        high: sorted[sorted.len() - 1 - dropped],
        confidence: 1.0 - 2.0 * tail,
    })
}

/// The two-sided p-value for "the median of `differences` is 0". Zeros carry no sign and are left out.
pub fn sign_test(differences: &[f64]) -> f64 {
    let positive = differences.iter().filter(|difference| **difference > 0.0).count();
    let negative = differences.iter().filter(|difference| **difference < 0.0).count();
    let tail = cumulative(positive + negative).nth(positive.min(negative)).unwrap_or(1.0);
    (2.0 * tail).min(1.0)
}

/// P(X ≤ k) for k = 0, 1, … n and X ~ Binomial(n, ½). Terms are kept as logarithms, since 2⁻ⁿ underflows.
fn cumulative(n: usize) -> impl Iterator<Item = f64> {
    let mut log_term = -(n as f64) * std::f64::consts::LN_2;
    let mut sum = 0.0;
    (0..=n).map(move |k| {
        sum += log_term.exp();
        log_term += ((n - k) as f64 / (k + 1) as f64).ln();
        sum
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values come from `scipy.stats.binom`.
    #[test]
    fn intervals_use_the_ranks_that_scipy_gives() {
        for (n, low, high, confidence) in [
            (2, 1.0, 2.0, 0.5),
            (6, 1.0, 6.0, 0.96875),
            (10, 2.0, 9.0, 0.978515625),
            (100, 40.0, 61.0, 0.9647997997822951),
            (5000, 2431.0, 2570.0, 0.9506841418958285),
        ] {
            let values: Vec<f64> = (1..=n).rev().map(f64::from).collect();
            let interval = median_interval(&values).unwrap();
            assert_eq!((interval.low, interval.high), (low, high), "n = {n}");
            assert!((interval.confidence - confidence).abs() < 1e-6, "n = {n}: {interval:?}");
        }
        assert_eq!(median_interval(&[1.0]), None);
    }

    #[test]
    fn the_sign_test_is_two_sided_and_ignores_ties() {
        let mut differences = vec![1.0; 9];
        differences.extend([-1.0, 0.0, 0.0]);
        assert!((sign_test(&differences) - 0.021484375).abs() < 1e-12);
        assert_eq!(sign_test(&[1.0, -1.0]), 1.0);
        assert_eq!(sign_test(&[]), 1.0);
    }
}
