//! A benchmark's arguments: their names, their sizes, and replacing those sizes at run time.

use std::any::Any;
use std::borrow::Borrow;
use std::fmt::Debug;

/// More arguments than this mean an endless iterator, not a benchmark.
const MAX_ARGUMENTS: usize = 100_000;

/// The argument tuples that one benchmark function is called with.
pub struct Arguments<A> {
    values: Vec<A>,
    names: Vec<&'static str>,
    labels: fn(&A) -> Vec<String>,
    parts: fn(&mut A) -> Vec<&mut dyn Any>,
}

/// One argument tuple, with the name and the size that it gives its benchmark.
pub(crate) struct Instance<A> {
    pub(crate) value: A,
    /// What follows the function's name, such as `/rows:8/columns:64`.
    pub(crate) suffix: String,
    pub(crate) size: Option<u64>,
}

impl<A: Clone> Arguments<A> {
    /// `labels` formats each field of a tuple, and `parts` borrows each. The macro generates both,
    /// since only it knows the tuple's length.
    pub fn new(
        values: impl Iterator<Item = A>,
        names: &[&'static str],
        labels: fn(&A) -> Vec<String>,
        parts: fn(&mut A) -> Vec<&mut dyn Any>,
    ) -> Self {
        Self {
            values: values.take(MAX_ARGUMENTS + 1).collect(),
            names: names.to_vec(),
            labels,
            parts,
        }
    }

    /// Names each tuple. If `--args` gave `sizes`, a tuple is repeated with each of them in place
    /// of its first integer, and duplicates are dropped.
    pub(crate) fn instances(mut self, sizes: &[u64]) -> Result<Vec<Instance<A>>, String> {
        let values = std::mem::take(&mut self.values);
        match values.len() {
            0 => return Err("`args` is empty; is its range reversed?".to_owned()),
            1..=MAX_ARGUMENTS => {}
            _ => {
                return Err(
                    "`args` has more than 100,000 values; does its iterator end?".to_owned()
                );
            }
        }
        let mut instances = Vec::new();
        let mut replaced = std::collections::HashSet::new();
        for mut value in values {
            if sizes.is_empty() || self.first_integer(&mut value).is_none() {
                instances.push(self.instance(value));
                continue;
            }
            for &size in sizes {
                if !self.first_integer(&mut value).is_some_and(|integer| integer.set(size)) {
                    return Err(format!(
                        "the size {size} of `--args` does not fit its argument's type"
                    ));
                }
                let instance = self.instance(value.clone());
                if replaced.insert(instance.suffix.clone()) {
                    instances.push(instance);
                }
            }
        }
        Ok(instances)
    }

    fn instance(&self, mut value: A) -> Instance<A> {
        let mut suffix = String::new();
        for (index, label) in (self.labels)(&value).iter().enumerate() {
            match self.names.get(index).filter(|name| !name.is_empty()) {
                Some(name) => suffix.extend(["/", name, ":", label]),
                None => suffix.extend(["/", label]),
            }
        }
        let size = self.first_integer(&mut value).and_then(|integer| integer.get());
        Instance { value, suffix, size }
    }

    fn first_integer<'a>(&self, value: &'a mut A) -> Option<&'a mut dyn Integer> {
        (self.parts)(value).into_iter().find_map(as_integer)
    }
}

trait Integer {
    fn get(&self) -> Option<u64>;
    /// Stores `size`, or returns false if it is out of this type's range.
    fn set(&mut self, size: u64) -> bool;
}

impl<T: Copy + TryInto<u64> + TryFrom<u64>> Integer for T {
    fn get(&self) -> Option<u64> {
        (*self).try_into().ok()
    }

    fn set(&mut self, size: u64) -> bool {
        T::try_from(size).map(|size| *self = size).is_ok()
    }
}

fn as_integer(part: &mut dyn Any) -> Option<&mut dyn Integer> {
    macro_rules! try_each {
        ($($integer:ty)*) => {$(
            if part.is::<$integer>() {
                return part.downcast_mut::<$integer>().map(|integer| integer as &mut dyn Integer);
            }
        )*};
    }
    try_each!(usize u8 u16 u32 u64 u128 isize i8 i16 i32 i64 i128);
    None
}

/// An item of `args` as the parameter's own type, whether the list gave values or references.
pub fn value<T: Clone>(item: &impl Borrow<T>) -> T {
    item.borrow().clone()
}

/// Formats an argument for a benchmark's name. By autoref specialisation, `(&Label(x)).label()`
/// uses `Display` if the type has it, and otherwise `Debug`.
pub struct Label<'a, T>(pub &'a T);

/// Formats a [`Label`] with `Display`. Method resolution tries this first.
pub trait ByDisplay {
    /// The argument as it appears in the benchmark's name.
    fn label(&self) -> String;
}

// Divan takes a type that implements `ToString` alone.
impl<T: ToString> ByDisplay for Label<'_, T> {
    fn label(&self) -> String {
        self.0.to_string()
    }
}

/// Formats a [`Label`] with `Debug`, for a type without `Display`.
pub trait ByDebug {
    /// The argument as it appears in the benchmark's name.
    fn label(&self) -> String;
}

impl<T: Debug> ByDebug for &Label<'_, T> {
    fn label(&self) -> String {
        format!("{:?}", self.0)
    }
}
