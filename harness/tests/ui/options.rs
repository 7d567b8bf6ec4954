#[stillwatch::bench(thread = 2)]
fn unknown_option() {}

#[stillwatch::bench(iterations = 1, iterations = 2)]
fn given_twice() {}

#[stillwatch::bench(min_time)]
fn no_value() {}

#[stillwatch::bench(statistic = "max")]
fn half_a_statistic() {}

#[stillwatch::bench(types = u8)]
fn not_a_list<T>() {}

#[stillwatch::bench(types = [])]
fn empty_list<T>() {}

#[stillwatch::bench]
struct NotAFunction;

stillwatch::defaults!(args = [1]);

fn main() {}
