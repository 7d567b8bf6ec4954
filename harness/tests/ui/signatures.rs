#[stillwatch::bench]
fn no_args(_n: usize) {}

#[stillwatch::bench(args = [1])]
fn no_parameter(_: &mut stillwatch::State) {}

#[stillwatch::bench(args = [1])]
fn state_comes_late(_n: usize, _state: &mut stillwatch::State) {}

#[stillwatch::bench(args = [1])]
fn mutable_argument(_n: &mut usize) {}

#[stillwatch::bench(args = [(1, 2)], arg_names = ["one"])]
fn too_few_names(_a: u8, _b: u8) {}

#[stillwatch::bench(fixture = 1)]
fn owned_fixture(_n: usize) {}

#[stillwatch::bench]
fn no_types<T>() {}

#[stillwatch::bench(consts = [1])]
fn no_const_parameter() {}

#[stillwatch::bench(types = [u8])]
fn too_few_types<A, B>() {}

#[stillwatch::bench(executor = ())]
fn not_async() {}

#[stillwatch::bench]
unsafe fn not_safe() {}

#[stillwatch::bench]
fn endless() -> ! {
    panic!()
}

#[stillwatch::bench]
fn never_polled() -> impl Future {
    async {}
}

#[stillwatch::bench]
fn boxed_and_never_polled() -> std::pin::Pin<Box<dyn Future<Output = ()>>> {
    Box::pin(async {})
}

fn main() {}
