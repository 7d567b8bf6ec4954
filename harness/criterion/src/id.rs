//! The part of a benchmark's name that follows its group's.

use std::fmt::Display;

/// Names a benchmark by a function, a parameter or both.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BenchmarkId {
    pub(crate) function: Option<String>,
    pub(crate) parameter: Option<String>,
}

impl BenchmarkId {
    /// `group/function/parameter`
    pub fn new<S: Into<String>, P: Display>(function: S, parameter: P) -> Self {
        Self { function: Some(function.into()), parameter: Some(parameter.to_string()) }
    }

    /// `group/parameter`
    pub fn from_parameter<P: Display>(parameter: P) -> Self {
        Self { function: None, parameter: Some(parameter.to_string()) }
    }

    /// The benchmark's family, and the rest of its name.
    pub(crate) fn within(&self, group: &str) -> (String, String) {
        let part = |part: &Option<String>| part.as_ref().map_or(String::new(), |p| format!("/{p}"));
        (format!("{group}{}", part(&self.function)), part(&self.parameter))
    }
}

/// A [`BenchmarkId`], or a function's name as text.
pub trait IntoBenchmarkId {
    /// The id that it stands for.
    fn into_benchmark_id(self) -> BenchmarkId;
}

impl IntoBenchmarkId for BenchmarkId {
    fn into_benchmark_id(self) -> BenchmarkId {
        self
    }
}

impl<S: Into<String>> IntoBenchmarkId for S {
    fn into_benchmark_id(self) -> BenchmarkId {
        BenchmarkId { function: Some(self.into()), parameter: None }
    }
}
