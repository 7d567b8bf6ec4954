//! Google Benchmark spells out a benchmark's options in its name.

use stillwatch_results::protocol::Listing;
use stillwatch_results::{Clock, Declaration};

/// The benchmark with this name, and what the name says of it.
pub(crate) fn listing(name: String) -> Listing {
    let mut declared = Declaration::default();
    let (family, parts) = name.split_once('/').unwrap_or((&name, ""));
    let mut family = family.to_owned();
    let mut in_family = true;
    for part in parts.split('/').filter(|part| !part.is_empty()) {
        let (key, value) = part.rsplit_once(':').unwrap_or(("", part));
        match (key, value) {
            ("threads", _) => declared.threads = value.parse().ok(),
            ("iterations", _) => declared.timing.iterations = value.parse().ok(),
            ("min_time", _) => declared.timing.min_time = value.parse().ok(),
            ("min_warmup_time", _) => declared.timing.warm_up = value.parse().ok(),
            ("repeats", _) => declared.timing.repetitions = value.parse().ok(),
            ("", "manual_time") => declared.clock = Some(Clock::Manual),
            ("", "real_time") => declared.clock = Some(Clock::Real),
            ("", "process_time") => declared.process_cpu = true,
            _ if value.parse::<i64>().is_ok() => {
                declared.size = declared.size.or(value.parse().ok())
            }
            // A fixture's method, or the name of a capture.
            _ if in_family => {
                family.extend(["/", part]);
                continue;
            }
            _ => {}
        }
        in_family = false;
    }
    declared.family = (family != name).then_some(family);
    Listing { name, declared, ..Listing::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_google_name_gives_family_size_and_options() {
        let declared =
            listing("Fixture/Sort/rows:64/8/iterations:5/real_time/threads:2".to_owned()).declared;
        assert_eq!((declared.family.as_deref(), declared.size), (Some("Fixture/Sort"), Some(64)));
        assert_eq!(
            (declared.timing.iterations, declared.threads, declared.clock),
            (Some(5), Some(2), Some(Clock::Real))
        );
        assert_eq!(listing("BM_Plain".to_owned()).declared, Declaration::default());
    }
}
