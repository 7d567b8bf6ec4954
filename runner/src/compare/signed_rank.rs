//! Wilcoxon's signed-rank test (Biometrics Bulletin 1, 1945), for the pairs of a paired run.
//!
//! If the two sides are alike, each difference is as likely as its opposite, and that is all that the
//! test assumes. Unlike the sign test, it is not put off by a few small differences the other way.

use stillwatch_results::stats;

/// The exact distribution takes cubic time, and with more values the sign test has power enough.
const MOST_RANKED: usize = 100;

/// The two-sided p-value for "`differences` lie evenly around 0". Zeros are left out.
pub(super) fn test(differences: &[f64]) -> f64 {
    let mut sorted: Vec<f64> =
        differences.iter().copied().filter(|difference| *difference != 0.0).collect();
    if sorted.len() > MOST_RANKED {
        return stats::sign_test(differences);
    }
    sorted.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    let total = sorted.len() * (sorted.len() + 1);
    // The chance of each sum of positive ranks. Ranks are doubled, since ties share the mean of theirs.
    let mut chances = vec![0.0; total + 1];
    chances[0] = 1.0;
    let (mut below, mut observed) = (0, 0);
    for ties in sorted.chunk_by(|a, b| a.abs() == b.abs()) {
        let rank = 2 * below + ties.len() + 1;
        below += ties.len();
        for difference in ties {
            observed += if *difference > 0.0 { rank } else { 0 };
            for sum in (0..=total).rev() {
                chances[sum] = (chances[sum]
                    + sum.checked_sub(rank).map_or(0.0, |without| chances[without]))
                    / 2.0;
            }
        }
    }
    (2.0 * chances[..=observed.min(total - observed)].iter().sum::<f64>()).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values come from `scipy.stats.wilcoxon`.
    #[test]
    fn agrees_with_scipy_with_and_without_ties() {
        for (differences, expected) in [
            (&[4.1, 5.2, -0.3, 6.0, 3.3, -1.1, 4.8, 7.5, 2.9, -0.7, 5.6, 3.8][..], 0.0068359375),
            (&[1.0, -2.0, 3.0, -4.0, 5.0, 6.0, -7.0], 0.9375),
            (&[3.0, 3.0, -1.0, 3.0, 3.0, -1.0, 3.0, -3.0, 0.0], 0.21875),
        ] {
            assert!((test(differences) - expected).abs() < 1e-12, "{differences:?}");
        }
        assert_eq!(test(&[]), 1.0);
    }
}
