//! Lists of arguments that would be tedious to write out.

/// Both ends, and every power of 8 between them: `range(8, 8192)` gives 8, 64, 512, 4096 and 8192.
///
/// For even steps, use the standard library: `(15..=35).step_by(5)`.
///
/// ```
/// let threads: Vec<usize> = stillwatch::range(1, 12).multiplier(2).into_iter().collect();
/// assert_eq!(threads, [1, 2, 4, 8, 12]);
/// ```
pub fn range<T>(first: T, last: T) -> Range<T> {
    Range { first, last, multiplier: 8 }
}

/// The integers that [`range`] gives.
///
/// Iterating panics if the range is reversed or the multiplier is below 2. In an attribute, that
/// becomes an error which names the benchmark.
#[derive(Clone, Copy, Debug)]
pub struct Range<T> {
    first: T,
    last: T,
    multiplier: u32,
}

impl<T> Range<T> {
    /// Takes the powers of `multiplier` instead of those of 8.
    #[must_use]
    pub fn multiplier(self, multiplier: u32) -> Self {
        Self { multiplier, ..self }
    }
}

impl<T: TryInto<i128> + TryFrom<i128>> IntoIterator for Range<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        let (Ok(first), Ok(last)) = (self.first.try_into(), self.last.try_into()) else {
            panic!("the ends of a range must be below 2^127");
        };
        assert!(first <= last, "range({first}, {last}) is reversed; put the smaller end first");
        assert!(
            self.multiplier >= 2,
            "a range's multiplier must be at least 2, not {}",
            self.multiplier
        );
        let powers =
            std::iter::successors(Some(1i128), |power| power.checked_mul(self.multiplier.into()));
        let mut values: Vec<i128> = powers.flat_map(|power| [-power, power]).collect();
        values.extend([0, first, last]);
        values.retain(|value| (first..=last).contains(value));
        values.sort_unstable();
        values.dedup();
        values
            .into_iter()
            .filter_map(|value| T::try_from(value).ok())
            .collect::<Vec<_>>()
            .into_iter()
    }
}

/// Every combination of two or more lists, as tuples. The first list changes fastest.
///
/// ```
/// let pairs = stillwatch::product!([1, 2], ["a", "b"]);
/// assert_eq!(pairs, [(1, "a"), (2, "a"), (1, "b"), (2, "b")]);
/// ```
#[macro_export]
macro_rules! product {
    (@name [$($named:ident)*] [$($loops:tt)*] $list:expr, $($rest:expr,)*) => {{
        let list: ::std::vec::Vec<_> = ::std::iter::IntoIterator::into_iter($list).collect();
        $crate::product!(@name [$($named)* item] [(item list) $($loops)*] $($rest,)*)
    }};
    (@name $named:tt $loops:tt) => {{
        let mut tuples = ::std::vec::Vec::new();
        $crate::product!(@nest tuples $named $loops);
        tuples
    }};
    (@nest $tuples:ident $named:tt [($item:ident $list:ident) $($loops:tt)*]) => {
        for $item in &$list {
            $crate::product!(@nest $tuples $named [$($loops)*]);
        }
    };
    (@nest $tuples:ident [$($named:ident)*] []) => {
        $tuples.push(($(::std::clone::Clone::clone($named),)*))
    };
    ($first:expr, $($rest:expr),+ $(,)?) => {
        $crate::product!(@name [] [] $first, $($rest,)+)
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_hold_both_ends_and_the_powers_between() {
        let list = |range: Range<i64>| range.into_iter().collect::<Vec<_>>();
        assert_eq!(list(range(8, 8192)), [8, 64, 512, 4096, 8192]);
        assert_eq!(list(range(100, 100_000)), [100, 512, 4096, 32768, 100_000]);
        assert_eq!(list(range(-10, 10)), [-10, -8, -1, 0, 1, 8, 10]);
        assert_eq!(list(range(5, 5)), [5]);
        assert_eq!(range(200u8, 255).multiplier(2).into_iter().collect::<Vec<_>>(), [200, 255]);
    }

    #[test]
    fn products_take_any_number_of_lists() {
        let triples = product!(0..2, ['a'], range(1, 2));
        assert_eq!(triples, [(0, 'a', 1), (1, 'a', 1), (0, 'a', 2), (1, 'a', 2)]);
    }
}
