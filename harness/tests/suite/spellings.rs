//! Less common ways to write an attribute.

use std::borrow::Cow;

use stillwatch::{State as Bencher, Suite};

use crate::run;

const TWO: usize = 2;
const COUNTS: &[usize] = &[3];
const N: usize = 4;

mod game {
    pub(super) struct State(pub(super) u8);
}

#[stillwatch::bench(types = [&str, std::borrow::Cow<str>])]
fn elided<T: Default>() -> T {
    T::default()
}

#[stillwatch::bench(consts = [2 * N], threads = TWO)]
fn shadowed<const N: usize>() {
    assert_eq!(N, 8);
}

#[stillwatch::bench(fixture = game::State(1), threads = COUNTS)]
fn own_state(game: &mut game::State) -> u8 {
    game.0
}

#[stillwatch::bench(args = [("ab", Cow::from("b"))], fixture = format!("{first}{second}"))]
fn lifetimes<'a, 'b>(first: &'a str, second: Cow<'b, str>, joined: &'a String) -> &'a str {
    assert_eq!(*joined, format!("{first}{second}"));
    joined
}

#[stillwatch::bench(args = [1], fixture = game::State(n))]
fn aliased(bencher: &mut Bencher, n: u8, game: &mut game::State) {
    bencher.iter(|| game.0 + n);
}

#[forbid(unused_must_use, unused_imports, unsafe_code)]
#[deny(warnings)]
mod strict {
    stillwatch::defaults!(warm_up = "0s");

    #[stillwatch::bench(types = [u8], consts = [1], args = [2], fixture = T::default())]
    #[must_use]
    fn lints<T: Default, const N: u8>(mut n: u8, _: &T) -> u8 {
        n += N;
        n
    }
}

macro_rules! generate {
    ($name:ident, $threads:expr, $clock:expr) => {
        #[stillwatch::bench(name = concat!("made_", stringify!($name)), threads = $threads, clock = $clock)]
        fn $name() {}
    };
}
generate!(one, 1, Real);

#[test]
fn each_is_registered_and_runs() {
    let results = run(Suite::new(), "spellings:: --iterations 1").0;
    assert_eq!(results.failures().count(), 0);
    let names = results.benchmarks.iter().map(|row| row.name.replace("spellings::", ""));
    assert_eq!(
        Vec::from_iter(names).join(", "),
        "elided<&str>, elided<std::borrow::Cow<str>>, shadowed<2*N>/threads:2, own_state/threads:3, \
         lifetimes/ab/b, aliased/1, strict::lints<u8, 1>/2, made_one/threads:1"
    );
}
