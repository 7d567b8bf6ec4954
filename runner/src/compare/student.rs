//! Student's t distribution, for a whole number of degrees of freedom.

use std::f64::consts::FRAC_2_PI;

/// The chance that a t-distributed value is at least `|t|` from 0.
///
/// This sums the finite series in Abramowitz and Stegun's Handbook, 26.7.3 and 26.7.4.
pub(super) fn two_sided_p(t: f64, degrees: usize) -> f64 {
    let angle = (t.abs() / (degrees as f64).sqrt()).atan();
    let (sin, cos) = angle.sin_cos();
    let is_odd = degrees % 2 == 1;
    let (mut term, mut sum) = (if is_odd { cos } else { 1.0 }, 0.0);
    for power in (degrees % 2..degrees.saturating_sub(1)).step_by(2) {
        sum += term;
        term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
    }
    let inside = if is_odd { FRAC_2_PI * (angle + sin * sum) } else { sin * sum };
    (1.0 - inside).clamp(0.0, 1.0)
}

/// The `t` whose [`two_sided_p`] is `p`.
pub(super) fn critical_value(p: f64, degrees: usize) -> f64 {
    let (mut low, mut high) = (1e-3f64, 1e12f64);
    for _ in 0..50 {
        let middle = (low * high).sqrt();
        *(if two_sided_p(middle, degrees) > p { &mut low } else { &mut high }) = middle;
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values come from `scipy.stats.t.isf`.
    #[test]
    fn agrees_with_scipy() {
        for (p, degrees, t) in [
            (0.05, 1, 12.706204736174705),
            (0.05, 2, 4.302652729749464),
            (1e-05, 4, 27.771647659366717),
            (0.2, 7, 1.4149239276505083),
            (1e-05, 63, 4.8038559278200585),
            (1e-06, 510, 4.952054160818924),
        ] {
            assert!((two_sided_p(t, degrees) / p - 1.0).abs() < 1e-6, "{degrees} degrees");
            assert!((critical_value(p, degrees) / t - 1.0).abs() < 1e-6, "{degrees} degrees");
        }
        assert_eq!(two_sided_p(0.0, 7), 1.0);
        assert!(two_sided_p(f64::INFINITY, 7) < 1e-12);
    }
}
